"""How much to spend on each iteration, and when to stop.

Iterations start as cheap as they can be while Dyson's equation stays linear in their noise. Once
the transient is over, they grow until about `PLANNED_BINS` of them will reach the goal. The loop
has converged when the error meets the goal, over a stretch many times longer than its memory.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qc_core.clock import cpu_seconds
from qc_core.embedding import stationarity
from qc_core.green.bins import Bins
from qc_core.solvers.problem import Sample

LINEAR = 0.06  # the relative noise of G that one iteration should stay under
WILD = 4 * LINEAR  # beyond this Σ could be acausal, and is not fed back
FEWEST_BINS, ENOUGH_BINS, PLANNED_BINS = 16, 48, 80
INDEPENDENT_BINS = 20
FIRST_MIXING = 0.7
POOR_SIGN = 0.3
EXACT = 1e-9  # the change of Σ at which a solver without noise has converged
NEWS_SECONDS = 10


@dataclass(frozen=True)
class Goal:
    name: str
    target: float
    error: Callable[[Bins], float]


@dataclass(frozen=True)
class Outcome:
    status: str  # converged, noisy, unconverged or sign-problem
    reason: str
    samples: list[Sample]
    first: int  # the iterations before this one are left out of the result

    @property
    def bins(self) -> Bins:
        settled = self.status in ("converged", "noisy")
        return replace(_bins(self.samples[self.first :]), settled=settled)


def _bins(samples: list[Sample]) -> Bins:
    # A bin whose signs cancel has no mean. The stand-in for its weight adds nothing to any sum.
    return Bins.stack([s.weight or 1e-300 for s in samples], [s.values for s in samples])


class Schedule:
    """Told each iteration's sample, it sets the next `effort` and `mixing`, or ends the loop."""

    def __init__(self, goal: Goal, seconds: float):
        self.goal, self.seconds = goal, seconds
        self.effort, self.mixing = 1.0, FIRST_MIXING
        self._samples: list[Sample] = []
        self._efforts: list[float] = []
        self._began = self._now = self._last_news = cpu_seconds()
        self._usable_from = 0  # earlier iterations were too noisy, or mixed too boldly
        self._cruise, self._next_check, self._error = 1.0, 0.0, np.nan

    def record(self, sample: Sample) -> Outcome | None:
        took, self._now = cpu_seconds() - self._now, cpu_seconds()
        self._samples.append(sample)
        self._efforts.append(self.effort)
        rate = max(took, 1e-6) / self.effort  # seconds per effort
        outcome = self._steer(rate) if sample.noise else self._exact_fixed_point()
        overdue = self._now + rate * self.effort - self._began > self.seconds
        if not outcome and overdue and len(self._samples) >= 4:
            outcome = self._out_of_time()
        self._now = cpu_seconds()
        return outcome

    def news(self) -> str | None:
        """A line of progress, now and then."""
        if self._now - self._last_news < NEWS_SECONDS:
            return None
        self._last_news = self._now
        state = f"error of {self.goal.name} {self._error:.2g}, target {self.goal.target:g}"
        state = "settling" if np.isnan(self._error) else state
        return f"iteration {len(self._samples)}, sign {self._samples[-1].sign:.2f}, {state}"

    def _exact_fixed_point(self) -> Outcome | None:
        if len(self._samples) < 2:
            return None
        before, last = (sample.values["sigma"] for sample in self._samples[-2:])
        if np.abs(last - before).max() > EXACT:
            return None
        return self._end("converged", "Σ no longer changes", len(self._samples) - 1)

    def _steer(self, rate: float) -> Outcome | None:
        recent = list(zip(self._samples[-5:], self._efforts[-5:], strict=True))
        linear = np.median([s.relative_noise**2 * effort for s, effort in recent]) / LINEAR**2
        affordable = self.seconds / rate / (FEWEST_BINS + 8)
        if linear * (LINEAR / WILD) ** 2 > affordable and len(recent) >= 3:
            sign = np.average([s.sign for s, _ in recent], weights=[s.count for s, _ in recent])
            if sign < POOR_SIGN:
                return self._sign_problem(sign, rate * linear * (ENOUGH_BINS + FEWEST_BINS))
        if linear * (LINEAR / WILD) ** 2 > self.effort:
            self._usable_from = len(self._samples)
        if sum(self._efforts) >= self._next_check and (outcome := self._check()):
            return outcome

        # Growing slowly lets the noise of the cheap iterations die out on the way.
        cruise = min(self._cruise, 1.3 * self.effort, self.seconds / rate / PLANNED_BINS)
        floor = min(linear, 4 * self.effort, affordable)
        self.effort = max(1, cruise, floor, sum(self._efforts) / 500)
        return None

    def _window(self) -> tuple[int, Bins] | None:
        """The first iteration past the transient, and the watched quantities from there on."""
        if len(self._samples) - self._usable_from < FEWEST_BINS:
            return None
        skipped = stationarity.end_of_transient(
            stationarity.watched(self._samples[self._usable_from :])
        )
        if skipped is None or len(self._samples) - self._usable_from - skipped < FEWEST_BINS:
            return None
        first = self._usable_from + skipped
        return first, stationarity.watched(self._samples[first:])

    def _check(self) -> Outcome | None:
        spent = sum(self._efforts)
        self._next_check = 1.05 * spent
        if not (window := self._window()):
            return None
        first, series = window
        if stationarity.oscillates(series):
            self.mixing, self._usable_from = self.mixing / 2, len(self._samples)
            return None
        memory = _memory(series)
        if memory > 3 and self.mixing == FIRST_MIXING:  # damping only slows a map that creeps
            self.mixing = 1.0
        if series.effective_count < 4 * memory:
            return None
        self._error = self.goal.error(_bins(self._samples[first:]))
        missing = max(ENOUGH_BINS, INDEPENDENT_BINS * memory) - series.effective_count
        if missing <= 0 and self._error <= self.goal.target:
            reason = (
                f"the error of {self.goal.name} is {self._error:.2g}, within {self.goal.target:g}"
            )
            return self._end("converged", reason, first)
        have = sum(self._efforts[first:])
        need = have * np.nan_to_num(self._error / self.goal.target, nan=1.5) ** 2
        self._cruise = need / max(PLANNED_BINS, 1.5 * INDEPENDENT_BINS * memory)
        self._next_check += min(max(need - have, missing * self.effort, 0) / 2, 2 * spent)
        return None

    def _out_of_time(self) -> Outcome:
        budget = f"the budget of {self.seconds / 60:.3g} min ran out"
        window = self._window()
        if not window or window[1].effective_count < INDEPENDENT_BINS / 2 * _memory(window[1]):
            reason = f"{budget} before the iterations could be shown to have settled"
            first = window[0] if window else min(len(self._samples) // 2, len(self._samples) - 4)
            return self._end("unconverged", reason, first)
        error = self.goal.error(_bins(self._samples[window[0] :]))
        state = (
            f"the error of {self.goal.name} at {error:.2g}, for a target of {self.goal.target:g}"
        )
        if error <= self.goal.target:
            state += f", but from only {window[1].effective_count:.0f} bins"
        return self._end("noisy", f"{budget} with {state}", window[0])

    def _sign_problem(self, sign: float, seconds: float) -> Outcome:
        reason = (
            f"the average sign is {sign:.2g}; a usable result would take at least "
            f"{seconds / 60:.2g} CPU minutes, and the budget is {self.seconds / 60:.3g}"
        )
        return self._end("sign-problem", reason, max(0, len(self._samples) - 5))

    def _end(self, status: str, reason: str, first: int) -> Outcome:
        return Outcome(status, reason, self._samples, first)


def _memory(series: Bins) -> float:
    return max(stationarity.memories(series), default=1)
