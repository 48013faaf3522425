"""How much to spend on each iteration, and when to stop.

Iterations start as cheap as they can be while Dyson's equation stays linear in their noise. Once
the transient is over, they grow until about `PLANNED_BINS` of them will reach the goal. The loop
has converged when the error meets the goal, over a stretch many times longer than its memory.
Samples without noise are judged by `fixed_point`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qc_core.arrays import Named, nested, part_of
from qc_core.clock import cpu_seconds
from qc_core.embedding import fixed_point, ordering, stationarity
from qc_core.green.bins import Bins
from qc_core.solvers.problem import Sample

LINEAR = 0.06  # the relative noise of G that one iteration should stay under
WILD = 4 * LINEAR  # beyond this Σ could be acausal, and is not fed back
FEWEST_BINS, ENOUGH_BINS, PLANNED_BINS = 16, 48, 80
FEWEST_ITERATIONS, FEWEST_ORDERED_ITERATIONS = FEWEST_BINS + 8, 56
ENOUGH_ORDERED_BINS, ORDERED_BINS = 150, 200  # an order's memory is long
INDEPENDENT_BINS = 20
FIRST_MIXING = 0.7
POOR_SIGN = 0.3
STATUSES = ("converged", "noisy", "unconverged", "sign-problem")  # from best to worst
SAMPLE_NUMBERS = ("count", "sign", "noise", "relative_noise", "residual", "seeded")


@dataclass(frozen=True)
class Goal:
    name: str
    target: float
    error: Callable[[Bins], float]
    unit: float = 1  # of energy


@dataclass(frozen=True)
class Outcome:
    status: str
    reason: str
    samples: list[Sample]
    first: int  # the iterations before this one are left out of the result

    @property
    def bins(self) -> Bins:
        settled = self.status in ("converged", "noisy")
        return replace(_bins(self.samples[self.first :]), settled=settled)


def _bins(samples: list[Sample]) -> Bins:
    # Iterations from an older checkpoint lack the sums that were not measured then: these are zero.
    blank = {name: np.zeros_like(value) for name, value in samples[-1].values.items()}
    # A bin whose signs cancel has no mean. The stand-in for its weight adds nothing to any sum.
    return Bins.stack([s.weight or 1e-300 for s in samples], [blank | s.values for s in samples])


class Schedule:
    """Told each sample, it sets the next `effort`, `mixing` and `gain`, or ends the loop."""

    _NUMBERS = (
        *("effort", "mixing", "gain", "error"),
        *("_cruise", "_rate", "_recorded_at", "_usable_from"),
    )

    def __init__(self, goal: Goal, seconds: float, began: float | None = None):
        """`seconds` is the budget, which counts from `began` on the CPU clock, or from now."""
        self.goal, self.seconds = goal, seconds
        self.effort, self.mixing, self.error = 1.0, FIRST_MIXING, np.nan
        self.gain = 1.0  # of an order's momentum
        self.samples: list[Sample] = []
        self._efforts: list[float] = []
        self._began = cpu_seconds() if began is None else began
        self._rate, self._recorded_at = 0.0, self.spent  # seconds for each effort, and in all
        self._usable_from = 0  # earlier iterations were too noisy, or mixed too boldly
        self._cruise, self._next_check, self._finish = 1.0, 0.0, np.nan

    @property
    def spent(self) -> float:
        """CPU seconds, those before a `restore` included."""
        return cpu_seconds() - self._began

    @property
    def seconds_left(self) -> float:
        """Until the goal or the budget is reached; NaN until the error is known."""
        to_goal = (self._finish - sum(self._efforts)) * self._rate - (
            self.spent - self._recorded_at
        )
        return float(np.clip(to_goal, 0, max(0, self.seconds - self.spent)))

    def record(self, sample: Sample) -> Outcome | None:
        self.samples.append(sample)
        self._efforts.append(self.effort)
        self._rate = max(self.spent - self._recorded_at, 1e-6) / self.effort
        outcome = self._judge()
        if not outcome and sample.noise:
            self._plan()
        outcome = outcome or self._out_of_time()
        self._recorded_at = self.spent
        return outcome

    def reconsider(self) -> Outcome | None:
        """Whether restored iterations already meet this goal, or have used up this budget."""
        return (self._judge() or self._out_of_time()) if self.samples else None

    def state(self) -> Named:
        numbers = {name.lstrip("_"): np.array(getattr(self, name)) for name in self._NUMBERS}
        numbers |= {"spent": np.array(self.spent), "efforts": np.array(self._efforts)}
        fields = {name: [getattr(s, name) for s in self.samples] for name in SAMPLE_NUMBERS}
        values = _bins(self.samples).values if self.samples else {}
        return numbers | nested("sample", fields) | nested("value", values)

    def restore(self, state: Named) -> None:
        for name in self._NUMBERS:
            if name.lstrip("_") in state:
                setattr(self, name, state[name.lstrip("_")].item())
        self._began, self._efforts = self._began - float(state["spent"]), state["efforts"].tolist()
        values, fields = part_of("value", state), part_of("sample", state)
        self.samples = [
            Sample({k: v[i] for k, v in values.items()}, **{k: v[i] for k, v in fields.items()})
            for i in range(len(self._efforts))
        ]

    def _exact_fixed_point(self) -> Outcome | None:
        self.error = self.samples[-1].residual
        tolerance = min(fixed_point.TOLERANCE * self.goal.unit, self.goal.target)
        verdict = fixed_point.judge(self.samples, tolerance)
        return self._end(*verdict) if verdict else None

    def _linear_effort(self) -> float:
        """What an iteration needs to keep the noise of G at LINEAR."""
        return self._effort_for(lambda sample: sample.relative_noise / LINEAR)

    def _effort_for(self, excess: Callable[[Sample], float]) -> float:
        """The effort at which this ratio of a noise to its limit would be 1."""
        recent = zip(self.samples[-5:], self._efforts[-5:], strict=True)
        return float(np.median([excess(sample) ** 2 * effort for sample, effort in recent]))

    def _affordable(self, iterations: int) -> float:
        return self.seconds / self._rate / iterations

    def _judge(self) -> Outcome | None:
        if not self.samples[-1].noise:
            return self._exact_fixed_point()
        tame = self._linear_effort() * (LINEAR / WILD) ** 2
        if tame > self._affordable(FEWEST_ITERATIONS) and len(self.samples) >= 3:
            recent = self.samples[-5:]
            sign = np.average([s.sign for s in recent], weights=[s.count for s in recent])
            if sign < POOR_SIGN:
                return self._sign_problem(sign)
        if tame > self._efforts[-1] or self.samples[-1].seeded:
            self._usable_from = len(self.samples)
        return self._check() if sum(self._efforts) >= self._next_check else None

    def _plan(self) -> None:
        # Growing slowly lets the noise of the cheap iterations die out on the way.
        bins = ORDERED_BINS if self._ordered else PLANNED_BINS
        cruise = min(self._cruise, 1.3 * self.effort, self._affordable(bins))
        floor = min(self._linear_effort(), self._affordable(FEWEST_ITERATIONS))
        if self._ordered:  # its seed and its memory take more iterations, if they can stay tame
            tame = self._linear_effort() * (1.5 * LINEAR / WILD) ** 2
            floor = min(floor, max(tame, self._affordable(FEWEST_ORDERED_ITERATIONS)))
        if self._ordered and not self.samples[-1].seeded:
            free = self._seeded
            pace = ordering.pace(self.samples[free:], self._efforts[free:], self.mixing)
            calm = max(self._least_cruise(), min(pace.effort, 1.3 * self.effort))
            self.gain, floor = pace.gain, max(floor, min(calm, self._affordable(bins)))
        self.effort = max(1, cruise, min(floor, 4 * self.effort), sum(self._efforts) / 500)

    @property
    def _ordered(self) -> bool:
        return ordering.MEASURED in self.samples[-1].values

    def _least_cruise(self) -> float:
        """What the goal would need without feedback. An order must not meet more noise than that
        on its way, since it would be slow to recover.
        """
        return self._effort_for(lambda s: s.noise / self.goal.target) / PLANNED_BINS

    def _window(self) -> tuple[int, Bins] | None:
        """The first iteration past the transient, and the watched quantities from there on."""
        if len(self.samples) - self._usable_from < FEWEST_BINS:
            return None
        skipped = stationarity.end_of_transient(
            stationarity.watched(self.samples[self._usable_from :])
        )
        if skipped is None or len(self.samples) - self._usable_from - skipped < FEWEST_BINS:
            return None
        first = self._usable_from + skipped
        return first, stationarity.watched(self.samples[first:])

    def _check(self) -> Outcome | None:
        spent = sum(self._efforts)
        self._next_check = 1.05 * spent
        if not (window := self._window()):
            return None
        first, series = window
        if stationarity.oscillates(series):
            self.mixing, self._usable_from = self.mixing / 2, len(self.samples)
            return None
        memory = _memory(series)
        # Damping only slows a map that creeps, but momentum needs it to stay stable.
        if memory > 3 and self.mixing == FIRST_MIXING and not self._ordered:
            self.mixing = 1.0
        if series.effective_count < 4 * memory:
            return None
        self.error = self.goal.error(_bins(self.samples[first:]))
        # A slow order can lie quiet for a while, and so pass for one with a short memory.
        enough = min(ENOUGH_BINS * memory, ENOUGH_ORDERED_BINS) if self._ordered else 0
        missing = max(ENOUGH_BINS, enough, INDEPENDENT_BINS * memory) - series.effective_count
        if missing <= 0 and self.error <= self.goal.target:
            reason = (
                f"the error of {self.goal.name} is {self.error:.2g}, within {self.goal.target:g}"
            )
            return self._end("converged", reason, first)
        have = sum(self._efforts[first:])
        need = have * np.nan_to_num(self.error / self.goal.target, nan=1.5) ** 2
        self._cruise = need / max(PLANNED_BINS, 1.5 * INDEPENDENT_BINS * memory)
        to_go = max(need - have, missing * self.effort, 0)
        self._finish = spent + to_go
        self._next_check += min(to_go / 2, 2 * spent)
        return None

    def _out_of_time(self) -> Outcome | None:
        fewest = (4 if self.samples[-1].noise else 2) + self._seeded
        if self.spent + self._rate * self.effort <= self.seconds or len(self.samples) < fewest:
            return None
        budget = f"the budget of {self.seconds / 60:.3g} min ran out"
        if not self.samples[-1].noise:
            return self._end(*fixed_point.unfinished(self.samples, budget))
        window = self._window()
        if not window or window[1].effective_count < INDEPENDENT_BINS / 2 * _memory(window[1]):
            reason = f"{budget} before the iterations could be shown to have settled"
            first = window[0] if window else min(len(self.samples) // 2, len(self.samples) - 4)
            return self._end("unconverged", reason, first)
        error = self.error = self.goal.error(_bins(self.samples[window[0] :]))
        state = (
            f"the error of {self.goal.name} at {error:.2g}, for a target of {self.goal.target:g}"
        )
        if error <= self.goal.target:
            state += f", but from only {window[1].effective_count:.0f} bins"
        return self._end("noisy", f"{budget} with {state}", window[0])

    def _sign_problem(self, sign: float) -> Outcome:
        seconds = self._rate * self._linear_effort() * (ENOUGH_BINS + FEWEST_BINS)
        reason = (
            f"the average sign is {sign:.2g}; a usable result would take at least "
            f"{seconds / 60:.2g} CPU minutes, and the budget is {self.seconds / 60:.3g}"
        )
        return self._end("sign-problem", reason, max(0, len(self.samples) - 5))

    def _end(self, status: str, reason: str, first: int) -> Outcome:
        first = min(max(first, self._seeded), len(self.samples) - 1)
        return Outcome(status, reason, self.samples, first)

    @property
    def _seeded(self) -> int:
        return int(sum(sample.seeded for sample in self.samples))


def _memory(series: Bins) -> float:
    return max(stationarity.memories(series), default=1)
