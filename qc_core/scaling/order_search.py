"""Which temperatures to solve next, and how well, to find where an order parameter m vanishes.

A search cools until m is clearly not zero, and then climbs towards Tc from below. Points there
tell how far away Tc is, while a zero is only a bound. The loop is slowest at Tc, so each step
stays one error short of it, and a point that did not settle is not approached again.
"""

import math
from collections.abc import Iterable

from qc_core.scaling.search import WARMEST, Decision, Goal, Reading, round_number, two_digits
from qc_core.scaling.transition import Transition
from qc_core.scaling.vanishing import find_vanishing, is_ordered, order_bounds

COOLING, WARMING = 0.7, 1.3  # the factors of a step while there is no bracket
MOST_UNSETTLED = 2  # points in a row without a result: one alone may just lie close to Tc
MOST_POINTS = 16
FINEST = 1 / 8  # of the loosest error


def decide_by_order(goal: Goal, readings: Iterable[Reading], noisy: bool = True) -> Decision:
    """The next step, from readings of m. Their targets, and the requests, are errors of Σ.

    Only a `noisy` solver is asked for more precision.
    """
    search = _Search(goal, readings, noisy)
    decision = search.next_step()
    if decision.requests.keys() - search.taken and len(search.taken) >= MOST_POINTS:
        verdict = f"the search adds no temperatures to the {len(search.taken)} that it has"
        return Decision(decision.finding, verdict=verdict)
    return decision


class _Search:
    def __init__(self, goal: Goal, readings: Iterable[Reading], noisy: bool) -> None:
        self.goal, self.noisy = goal, noisy
        self.readings = sorted(readings, key=lambda reading: reading.temperature)
        self.usable = [reading for reading in self.readings if reading.usable]
        self.ordered = [r for r in self.usable if is_ordered(r.value, r.error)]
        self.taken = {reading.temperature for reading in self.readings}

    def next_step(self) -> Decision:
        heated = [reading for reading in self.readings if reading.temperature > 0]
        if not heated:
            return Decision("", {self.goal.start: self.goal.loosest})
        if not any(reading.temperature > 0 for reading in self.ordered):
            return self._cool(heated)
        rows = ((r.temperature, r.value, r.error) for r in self.usable)
        temperatures, values, errors = zip(*rows, strict=True)
        fit = find_vanishing(temperatures, values, errors)
        _, zero = order_bounds(temperatures, values, errors)
        if math.isnan(zero) or fit.kind == "extrapolated":
            return self._warm_up(heated)
        if fit.kind != "bracketed":
            return Decision("", verdict="the search found no single transition")
        return self._narrow(fit)

    def _new(self, finding: str, aim: float, slack: float) -> Decision:
        return Decision(finding, {round_number(aim, slack, self.taken): self.goal.loosest})

    def _cool(self, rising: list[Reading]) -> Decision:
        last, end = rising[0], self.goal.down_to
        finding = _finding(last)
        if verdict := _blocked(rising):
            return Decision(finding, verdict=verdict)
        if last.temperature <= end:
            verdict = f"the search found no clear order above down_to = {end:g}"
            return Decision(finding, verdict=verdict)
        if COOLING * last.temperature < 1.1 * end:
            return Decision(finding, {end: self.goal.loosest})
        return self._new(finding, COOLING * last.temperature, 0.08)

    def _warm_up(self, rising: list[Reading]) -> Decision:
        warmest, finding = rising[-1].temperature, _finding(self.ordered[-1])
        if verdict := _blocked(rising[::-1]):
            return Decision(finding, verdict=verdict)
        if warmest >= WARMEST * self.goal.start:
            verdict = f"the search found no end of the order up to T = {warmest:g}; raise from"
            return Decision(finding, verdict=verdict)
        return self._new(f"{finding}, so Tc is higher", WARMING * warmest, 0.08)

    def _narrow(self, fit: Transition) -> Decision:
        tolerance, top = self.goal.tolerance_at(fit.value), self.ordered[-1]
        finding = f"Tc is {fit.value:.4g} ± {fit.error:.2g}"
        if fit.error <= tolerance:
            return Decision(finding, verdict=f"the search met its tolerance of {tolerance:.2g}")

        # With m² linear in T, this is what the error of the warmest m does to Tc.
        blur = 2 * (fit.value - top.temperature) * top.error / abs(top.value)
        if blur > fit.error / 2 and (finer := self._finer(self.ordered[-2:])):
            return Decision(finding, finer)
        wall = next(r for r in self.readings if r.temperature > top.temperature)
        aim = max(fit.value - fit.error, (top.temperature + fit.value) / 2)
        if aim > wall.temperature - (wall.temperature - top.temperature) / 4:
            aim = (top.temperature + wall.temperature) / 2
        if aim - top.temperature > tolerance / 4:
            return self._new(finding, aim, (aim - top.temperature) / aim / 5)
        if finer := self._finer([*self.ordered[-2:], wall]):
            return Decision(finding, finer)
        # No closer point is to be had, but a colder one would give the slope.
        colder = 0.85 * top.temperature
        lone = not any(0.9 * colder < T < top.temperature for T in self.taken)
        if lone and 0.98 * colder > self.goal.down_to:
            return self._new(finding, colder, 0.02)
        missed = f"the search missed its tolerance of {tolerance:.2g}"
        return Decision(finding, verdict=f"{missed}: {_obstacle(wall, self.noisy)}")

    def _finer(self, readings: list[Reading]) -> dict[float, float]:
        least = 1.5 * FINEST * self.goal.loosest
        able = (r for r in readings if self.noisy and r.status == "converged" and r.target > least)
        return {reading.temperature: two_digits(reading.target / 2) for reading in able}


def _finding(reading: Reading) -> str:
    size = f"{reading.value:.4f} ± {reading.error:.2g}" if reading.value else "0"
    return f"the order parameter is {size} at T = {reading.temperature:g}" * reading.usable


def _blocked(nearest_first: list[Reading]) -> str:
    """Why there is no going on beyond these readings, if so."""
    last, recent = nearest_first[0], nearest_first[:MOST_UNSETTLED]
    if last.status == "sign-problem" or sum(not r.usable for r in recent) == MOST_UNSETTLED:
        return f"the search ended: {_obstacle(last)}"
    return ""


def _obstacle(reading: Reading, noisy: bool = True) -> str:
    where = f"at T = {reading.temperature:g}"
    if reading.status == "converged":
        mend = "lower solver.error" if noisy else "raise solver.bath_sites"
        return f"the error of the order parameter is too large {where}; {mend} or raise tolerance"
    what = {"sign-problem": "the sign gives out", "unconverged": "the loop does not settle"}
    return f"{what.get(reading.status, 'the budget runs out')} {where}; raise max_minutes"
