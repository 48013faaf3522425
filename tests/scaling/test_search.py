"""The decisions of a temperature search, on known λ(T) with noise."""

import math

import numpy as np
import pytest

from qc_core.scaling.search import MOST_SPENT, Goal, Reading, decide, round_number
from tests.scaling.searches import SHAPES, Experiment, trials

TC = 0.0763
GOAL = Goal(0.5, 0.04, 0.003)


def d_wave(temperature):
    return SHAPES["d-wave"](temperature / TC)


def test_the_error_of_tc_is_honest_although_it_decides_when_to_stop():
    cases = [trials(shape, tolerance, 40) for shape in SHAPES for tolerance in (0.04, 0.01)]
    pull, met, points, *_ = np.concatenate(cases, axis=1)
    assert met.all()
    for errors, share in [(1, 0.683), (2, 0.954)]:
        scatter = math.sqrt(share * (1 - share) / len(pull))
        assert share - 3 * scatter < np.mean(abs(pull) < errors) < share + 4 * scatter
    assert points.mean() < 6


@pytest.mark.parametrize("seed", range(5))
def test_it_goes_little_below_tc_and_is_loose_far_above(seed):
    experiment = Experiment(d_wave, seed)
    assert experiment.search(GOAL) == "the search met its tolerance of 0.003"
    assert 0.8 * TC < min(experiment.readings) < TC
    assert sum(temperature < 1.5 * TC for temperature in experiment.readings) <= 3
    assert experiment.readings[0.25].target == GOAL.loosest
    assert all(len(f"{T:g}") <= len("0.075") for T in experiment.readings)


def test_a_tighter_tolerance_continues_the_points_near_tc_only():
    experiment = Experiment(d_wave)
    experiment.search(GOAL)
    before = dict(experiment.readings)
    assert "met" in experiment.search(Goal(0.5, 0.04, 0.0002))
    assert experiment.fit.error <= 0.0002
    changed = [T for T, reading in experiment.readings.items() if before.get(T) != reading]
    assert all(abs(T / TC - 1) < 0.1 for T in changed)


def test_the_default_tolerance_is_a_share_of_tc():
    experiment = Experiment(d_wave)
    experiment.search(Goal(0.5, 0.04))
    assert 0.005 < experiment.fit.error / experiment.fit.value <= 0.02


def test_no_crossing_until_down_to_is_lowered():
    experiment = Experiment(d_wave)
    verdict = experiment.search(Goal(0.5, 0.1, 0.003))
    assert verdict == "the search found no crossing above down_to = 0.1"
    assert sorted(experiment.readings) == [0.1, 0.25, 0.5]
    assert "met" in experiment.search(GOAL)


def test_noise_makes_no_crossing_of_a_curve_that_levels_off_just_below_1():
    for seed in range(40):
        experiment = Experiment(lambda T: 0.998 - 0.8 * math.exp(-0.7 / T), seed)
        assert "crossing above down_to" in experiment.search(GOAL)


def test_a_start_below_tc_goes_warmer_but_not_for_ever():
    experiment = Experiment(d_wave)
    assert "above 1 already at from = 0.04" in experiment.search(Goal(0.04, 0.02, 0.003))
    assert experiment.fit.value == pytest.approx(TC, abs=3 * experiment.fit.error)
    assert "raise from" in Experiment(lambda T: 2).search(GOAL)


@pytest.mark.parametrize("sign_ends", [0.085, 0.2, 1])
def test_it_ends_where_the_sign_gives_out(sign_ends):
    experiment = Experiment(d_wave, sign_ends=sign_ends)
    assert "the sign gives out" in experiment.search(GOAL)
    assert sum(not reading.usable for reading in experiment.readings.values()) <= 2


def test_a_crossing_above_a_point_with_a_sign_problem_is_still_found():
    experiment = Experiment(lambda T: (T / 0.36) ** -1.5, sign_ends=0.29)
    assert "met" in experiment.search(GOAL)
    assert not experiment.readings[min(experiment.readings)].usable


def test_budgets_that_run_out_end_it():
    experiment = Experiment(d_wave, best=0.002)
    assert "the budgets run out" in experiment.search(Goal(0.5, 0.04, 0.00005))
    assert sum(r.status == "noisy" for r in experiment.readings.values()) <= MOST_SPENT


def test_an_error_that_statistics_do_not_lower_is_not_chased():
    experiment = Experiment(d_wave, bias=0.005)
    assert "more statistics do not" in experiment.search(Goal(0.5, 0.04, 0.0003))
    assert all(reading.status == "converged" for reading in experiment.readings.values())


@pytest.mark.parametrize(
    ("target", "slack", "taken", "number"),
    [
        (0.0763, 0.1, [], 0.08),
        (0.0763, 0.03, [], 0.075),
        (0.0763, 0.03, [0.075], 0.076),
        (0.2996, 0.01, [], 0.3),
        (47, 0.1, [], 50),
    ],
)
def test_round_numbers(target, slack, taken, number):
    assert round_number(target, slack, taken) == number


@pytest.mark.parametrize("tc", [0.07, 0.123, 0.3, 0.45])
def test_a_jump_into_order_is_found_by_bisection(tc):
    readings, goal = {}, Goal(0.5, 0.04, 0.002)
    while (decision := decide(goal, readings.values())).requests:
        for T, target in decision.requests.items():
            numbers = (0.6 - T / 2, 1e-4) if tc < T else (np.inf, 0)
            assert T not in readings
            readings[T] = Reading(T, *numbers, target)
    assert "met its tolerance" in decision.verdict and len(readings) < 14
    assert abs(float(decision.finding.split()[2]) - tc) <= 0.002
