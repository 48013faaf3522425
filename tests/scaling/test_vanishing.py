"""Tc from order parameters whose Tc is known."""

import numpy as np
import pytest

from qc_core.scaling.vanishing import FIRST_ORDER, find_vanishing, order_bounds
from tests.scaling.order_curves import DESIGNS, TC, order_parameter, pulls, trials


def fit_of(temperatures, values, error=0.002):
    return find_vanishing(temperatures, values, np.broadcast_to(error, len(values)))


@pytest.mark.parametrize("name", ["Brillouin", "d-wave", "Langevin"])
@pytest.mark.parametrize("design", DESIGNS)
def test_the_error_covers_the_true_tc(name, design):
    found = pulls(trials(name, noise=0.003, count=40, **DESIGNS[design]))
    assert len(found) >= 20
    assert np.mean(found < 1) > 0.55
    assert np.mean(found < 2) > 0.9
    assert found.max() > 0.5  # and is not idly wide


@pytest.mark.parametrize("name", ["Brillouin", "BCS", "Langevin", "Bethe"])
def test_exact_points_close_to_tc_give_it_to_a_percent(name):
    temperatures = TC * np.array([1.1, 0.97, 0.9, 0.8, 0.5, 0])
    fit = fit_of(temperatures, 0.04 * order_parameter(name, temperatures), 0)
    assert fit.kind == "bracketed"
    assert abs(fit.value - TC) < 2.5 * fit.error < 0.025 * TC


@pytest.mark.parametrize("cold", [[0.05], [0.03, 0.05], [0.19]])
def test_a_coarse_grid_gives_an_error_as_wide_as_its_gap(cold):
    temperatures = np.array([*cold, 0.4])
    fit = fit_of(temperatures, order_parameter("Brillouin", temperatures))
    assert abs(fit.value - TC) < 2 * fit.error
    assert fit.error > 0.2 * (0.4 - cold[-1])


def test_a_jump_is_named_and_stays_within_its_bracket():
    temperatures = np.array([0.14, 0.16, 0.18, 0.19, 0.21, 0.23])
    fit = fit_of(temperatures, order_parameter("BCS", temperatures / 1.4) * (temperatures < 0.2))
    assert FIRST_ORDER in fit.note
    assert (fit.value, fit.error) == pytest.approx((0.2, 0.006), abs=0.002)


def test_a_point_whose_error_hides_the_order_is_no_zero():
    fit = fit_of([0.02, 0.05, 0.1], [1, 1, 0.1], [0.002, 0.002, 0.6])
    assert fit.kind == "none"


@pytest.mark.parametrize(
    ("values", "limits", "words"),
    [
        ([0.001, 0.003, 0], (np.nan, 0.1), "zero within its error down to T = 0.1"),
        ([0.9, 0.9, 0.89], (0.3, np.nan), "go warmer"),
        ([0.9, 0, 0.5], (0.3, np.nan), "between ordered points"),
    ],
)
def test_without_a_transition_there_are_bounds_and_a_reason(values, limits, words):
    fit = fit_of([0.1, 0.2, 0.3], values)
    assert (fit.kind, words in fit.note, np.isnan(fit.value)) == ("none", True, True)
    assert order_bounds([0.1, 0.2, 0.3], values, [0.002] * 3) == pytest.approx(limits, nan_ok=True)


def test_an_order_that_a_second_one_suppresses_is_fitted_on_its_warm_side():
    temperatures = TC * np.array([0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 1.1])
    values = order_parameter("BCS", temperatures) * np.minimum(1, temperatures / (0.6 * TC))
    fit = fit_of(temperatures, values)
    assert "falls again" in fit.note
    assert abs(fit.value - TC) < 2 * fit.error < 0.02 * TC
