"""Searches on order parameters whose Tc is known.

`python -m tests.scaling.test_order_search` prints the table of docs/search.md.
"""

import numpy as np
import pytest

from qc_core.scaling.order_search import decide_by_order
from qc_core.scaling.search import Goal, Reading
from qc_core.scaling.vanishing import find_vanishing
from tests.scaling.order_curves import TC, order_parameter


def searched(goal, tc, name="Brillouin", noise=0.5, unsettled=0.0, seed=0, floor=0.0):
    """The error of m is `noise` times that of Σ far from Tc, and up to five times more near it."""
    rng, readings = np.random.default_rng(seed), {}
    while (decision := decide_by_order(goal, readings.values(), bool(noise))).requests:
        for T, target in decision.requests.items():
            distance = abs(T / tc - 1)
            error = noise * target * np.clip(0.2 / (distance + 1e-9), 1, 25) ** 0.5
            m = abs(order_parameter(name, TC * T / tc) + error * rng.normal())
            status = "unconverged" if distance < unsettled else "converged"
            readings[T] = Reading(T, m, error, target, "sign-problem" if floor > T else status)
    rows = [(r.temperature, r.value, r.error) for r in readings.values() if r.usable]
    return decision.verdict, find_vanishing(*zip(*rows, strict=True)), list(readings)


def trials(count, share, **keys):
    """Whether each met its tolerance, its deviation in errors, and its number of points."""
    rows = []
    for seed, tc in enumerate(np.geomspace(0.06, 0.4, count)):
        verdict, fit, points = searched(Goal(0.5, 0.04, share * tc, 0.01), tc, seed=seed, **keys)
        rows.append(("met its" in verdict, (fit.value - tc) / fit.error, len(points)))
    return np.array(rows).T


@pytest.mark.parametrize("keys", [{"noise": 0}, {"name": "d-wave"}, {"unsettled": 0.03}])
def test_it_meets_its_tolerance_with_an_honest_error(keys):
    met, pulls, points = trials(6, 0.02, **keys)
    assert met.all()
    assert 0.05 < np.sqrt(np.mean(pulls**2)) < 1.3
    assert points.mean() < 9


def test_a_start_below_tc_goes_warmer():
    verdict, fit, points = searched(Goal(0.1, 0.04, None, 0.01), 0.3)
    assert "met its tolerance" in verdict
    assert abs(fit.value - 0.3) < 2.5 * fit.error < 0.015
    assert min(points) == 0.1


@pytest.mark.parametrize(
    ("tc", "keys", "words"),
    [
        (0.01, {}, "no clear order above down_to = 0.04"),
        (0.05, {"floor": 0.1}, "the sign gives out"),
        (90, {}, "no end of the order"),
        (0.2, {"unsettled": 0.1}, "missed its tolerance of 0.001: the loop does not settle"),
    ],
)
def test_it_says_why_it_gives_up(tc, keys, words):
    verdict, _, points = searched(Goal(0.5, 0.04, 0.001, 0.01), tc, **keys)
    assert words in verdict
    assert min(points) >= 0.04


if __name__ == "__main__":
    for name in ("Brillouin", "d-wave"):
        for share in (0.02, 0.005):
            met, pulls, points = trials(60, share, name=name)
            within = ", ".join(f"{np.mean(abs(pulls) < n):.0%}" for n in (1, 2, 3))
            cells = f"{share:.1%} | {met.mean():.0%} | {within} | {pulls.mean():+.2f}"
            print(f"| {name} | {cells} | {points.mean():.1f} |")
