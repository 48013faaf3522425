"""The stopping rule and the error of an order, on Landau's map with noise.

The map m → (1 − r) m / √(1 + m²) settles at m² = (1 − r)² − 1 below Tc, where r < 0, else at 0.
"""

import numpy as np
import pytest

from qc_core.embedding import ordering, stopping
from qc_core.embedding.stopping import Goal, Schedule
from qc_core.green.bins import Bins
from qc_core.solvers.problem import Sample


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(stopping, "cpu_seconds", lambda: now[0])
    return now


def exact(rate):
    return np.sqrt(max((1 - rate) ** 2 - 1, 0))


def run(clock, rate, seed, target=0.01, seconds=3, noise=0.015, pairs=False):
    rng, m, last, seeded_m = np.random.default_rng(seed), 0.0, 0.0, 0.0
    schedule = Schedule(Goal("m", target, lambda bins: bins.estimate("sigma").error.max()), seconds)
    while True:
        seeded = len(schedule.samples) < ordering.SEED_ITERATIONS
        error, felt = noise / np.sqrt(schedule.effort), m + 0.2 * seeded
        out = (1 - rate) * felt / np.sqrt(1 + felt**2)
        out += error * rng.normal() * (5 * felt if pairs else 1)
        sigma = out + error * rng.normal() if pairs else out
        seeded_m = abs(out) if seeded else seeded_m
        orders = {ordering.MEASURED: out, ordering.GIVEN: m, ordering.SEEDED: seeded_m}
        values = {name: np.array([value]) for name, value in orders.items()}
        values |= {"sigma": np.full((1, 1, 1), sigma), "mu": 0, "density": 1, "double_occupancy": 0}
        mixed = m + schedule.mixing * (out - m)
        m, last = mixed + (1 - 1 / schedule.gain) * (mixed - last), mixed
        clock[0] += 1e-3 * schedule.effort
        if outcome := schedule.record(
            Sample(values, schedule.effort, 1, error, error, seeded=seeded)
        ):
            return outcome


@pytest.mark.parametrize("rate", [-0.3, -0.07, 0.07, 0.3])
def test_the_order_is_found_within_its_error_on_both_sides(clock, rate):
    outcomes = [run(clock, rate, seed) for seed in range(16)]
    settled = [outcome for outcome in outcomes if outcome.status != "unconverged"]
    assert len(settled) >= 15
    m, error = np.squeeze([ordering.order_parameters(outcome.bins) for outcome in settled]).T
    assert 0.5 < np.sqrt(np.mean(((m - exact(rate)) / error) ** 2)) < 1.5
    assert np.median(error) < 0.02


def test_pairs_whose_noise_dies_with_them_are_soon_called_zero(clock):
    for seed in range(8):
        outcome = run(clock, 0.1, seed, pairs=True)
        m, error = np.squeeze(ordering.order_parameters(outcome.bins))
        assert outcome.status == "converged"
        assert m <= error < 0.002


@pytest.mark.parametrize("rate", [-0.002, 0.002])
def test_an_order_that_still_creeps_is_not_called_converged(clock, rate):
    outcomes = [run(clock, rate, seed, seconds=0.1, noise=1e-4) for seed in range(4)]
    assert {outcome.status for outcome in outcomes} == {"unconverged"}


@pytest.mark.parametrize("rate", [-0.01, 0.01])
def test_momentum_shortens_the_way_near_tc(clock, monkeypatch, rate):
    def distance():
        last = [run(clock, rate, seed, seconds=0.1, noise=1e-4).samples[-1] for seed in range(4)]
        return np.mean([abs(sample.values[ordering.GIVEN] - exact(rate)) for sample in last])

    pushed = distance()
    monkeypatch.setattr(ordering, "HIGHEST_GAIN", 1)
    assert pushed < 0.25 * distance()


@pytest.mark.parametrize("rate", [-0.08, 0.15])
def test_pairs_that_noise_has_thrown_to_zero_are_not_ruled_out(rate):
    factors = 1 - rate + 0.15 * np.random.default_rng(0).normal(size=(50, 1))
    measured = 1e-5 * np.cumprod(factors, axis=0)
    values = {ordering.GIVEN: measured / factors, ordering.MEASURED: measured}
    values[ordering.SEEDED] = np.full((50, 1), 0.6)
    m, error = np.squeeze(ordering.order_parameters(Bins(np.ones(50), values)))
    assert m < 1e-3
    assert error > exact(rate) / 4 if rate < 0 else error < 1e-4


def test_the_scatter_of_the_inputs_does_not_lower_the_order():
    rng, m, rows = np.random.default_rng(0), exact(-0.1), []
    for noise in 0.025 * rng.normal(size=400_000):
        rows.append((m, m := 1.1 * m / np.sqrt(1 + m**2) + noise))
    given, measured = np.array(rows).T[..., None]
    values = {ordering.GIVEN: given, ordering.MEASURED: measured, ordering.SEEDED: 0 * given + 0.6}
    found = ordering.order_parameters(Bins(np.ones(len(given)), values)).value[0]
    assert abs(found - exact(-0.1)) < 0.25 * (exact(-0.1) - measured.mean())
