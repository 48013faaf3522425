"""The stopping rule, on a linear map with noise whose fixed point is known to be zero."""

import numpy as np
import pytest

from qc_core.embedding import stopping
from qc_core.embedding.stopping import Goal, Schedule
from qc_core.solvers.problem import Sample


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """A CPU clock that the fake solver advances, by a millisecond for each unit of effort."""
    now = [0.0]
    monkeypatch.setattr(stopping, "cpu_seconds", lambda: now[0])
    return now


def run(clock, slope, seed=0, target=0.002, seconds=1e4, noise=0.03, sign=1.0):
    rng, x = np.random.default_rng(seed), 1.0
    schedule = Schedule(Goal("x", target, lambda bins: bins.estimate("sigma").error.max()), seconds)
    while True:
        error = noise / np.sqrt(schedule.effort)
        out = slope * x + error * rng.normal()
        x += schedule.mixing * (out - x)
        clock[0] += 1e-3 * schedule.effort
        values = {"sigma": np.full((1, 1, 1), out), "mu": 0, "density": 1, "double_occupancy": 0}
        if outcome := schedule.record(Sample(values, schedule.effort, sign, error, error)):
            return outcome


@pytest.mark.parametrize("slope", [-0.5, 0, 0.5, 0.8])
def test_error_bars_include_the_noise_that_the_map_amplifies(clock, slope):
    outcomes = [run(clock, slope, seed) for seed in range(60)]
    assert {outcome.status for outcome in outcomes} == {"converged"}
    value, error = np.squeeze([outcome.bins.estimate("sigma") for outcome in outcomes]).T
    assert error.max() <= 0.002
    assert 0.7 < np.sqrt(np.mean((value / error) ** 2)) < 1.35
    assert abs(value.mean()) < 0.4 * error.mean()


def test_a_tight_error_costs_little_more_than_it_must(clock):
    costs = [sum(s.count for s in run(clock, 0, seed, target=3e-4).samples) for seed in range(20)]
    assert np.mean(costs) < 1.6 * (0.03 / 3e-4) ** 2


def test_a_slow_drift_is_not_called_converged(clock):
    assert run(clock, 0.999, target=0.1, noise=1e-3, seconds=0.5).status == "unconverged"


def test_an_oscillation_is_damped(clock):
    outcome = run(clock, -1.86)
    assert outcome.status == "converged"
    assert np.abs(outcome.bins.values["sigma"]).max() < 0.2


def test_a_spent_budget_is_noisy(clock):
    outcome = run(clock, 0.3, target=1e-6, seconds=2)
    assert outcome.status == "noisy"
    assert "budget" in outcome.reason
    assert 1.8 < clock[0] <= 2


def test_a_hopeless_sign_ends_early_with_its_cost(clock):
    outcome = run(clock, 0, noise=300, sign=0.001, seconds=600)
    assert outcome.status == "sign-problem"
    assert "0.001" in outcome.reason
    assert "CPU minutes" in outcome.reason
    assert clock[0] < 1
