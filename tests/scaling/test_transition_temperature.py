import numpy as np
import pytest

from qc_core.scaling.transition import find_transition, stoner_gauge

pytestmark = pytest.mark.filterwarnings("error")

TC = 0.2
CURVES = {
    "mean field": lambda t: 1.6 / (1 + 0.6 * t / TC),
    "logarithmic": lambda t: 1 - 0.25 * np.log(t / TC),
    "flattening": lambda t: 1 - 2 * (np.exp(-0.7 / t) - np.exp(-0.7 / TC)),
}


def trials(curve, coldest, noise, ratio=1.25, count=200):
    """Fits to four temperatures, of which the coldest lies at random in a range."""
    rng = np.random.default_rng(3)
    for _ in range(count):
        temperature = rng.uniform(*coldest) * ratio ** np.arange(4)
        values = curve(temperature) + noise * rng.normal(size=4)
        yield find_transition(temperature, values, np.full(4, noise))


def pulls(fits):
    return np.array([abs(fit.value - TC) / fit.error for fit in fits if fit.kind != "none"])


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("noise", [0.002, 0.01])
def test_the_error_of_a_bracket_is_one_standard_deviation(name, noise):
    found = pulls(trials(CURVES[name], (TC / 1.25, TC), noise))
    assert len(found) > 170
    assert 0.58 < np.mean(found < 1) < 0.82
    assert np.mean(found < 2) > 0.88


@pytest.mark.parametrize("name", CURVES)
def test_the_error_of_an_extrapolation_covers_tc(name):
    found = pulls(trials(CURVES[name], (TC, 1.2 * TC), 0.002))
    assert len(found) > 100
    assert np.mean(found < 1) > 0.58
    assert np.mean(found < 2) > 0.85


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("temperature", [[0.25, 0.17], [1, 0.5, 0.3, 0.15], [1, 0.1]])
def test_exact_data_carry_the_error_of_interpolation(name, temperature):
    temperature = np.array(temperature)
    fit = find_transition(temperature, CURVES[name](temperature), 0 * temperature)
    assert fit.kind == "bracketed"
    assert abs(fit.value - TC) < 1.5 * fit.error < 1.5 * (temperature[-2] - temperature[-1])


def test_the_dca_plus_plus_tutorial_is_reproduced():
    fit = find_transition([0.1, 0.09, 0.08, 0.07], [0.93, 0.959, 0.989, 1.020], [5e-4] * 4)
    assert fit.value == pytest.approx(0.0763, abs=2e-4)
    assert 1e-4 < fit.error < 3e-4
    assert np.interp(fit.value, fit.curve.x, fit.curve.y) == pytest.approx(1, abs=1e-5)


def test_order_and_repetition_of_temperatures():
    temperature = np.array([0.18, 0.26, 0.22])
    points = np.array([temperature, CURVES["mean field"](temperature), np.full(3, 0.01)])
    once, four_times = find_transition(*points), find_transition(*np.tile(points[:, ::-1], 4))
    assert four_times.value == pytest.approx(once.value, abs=5e-4)
    assert four_times.error == pytest.approx(once.error / 2, rel=0.2)


def test_scatter_beyond_the_error_bars_widens_the_error():
    temperature = np.linspace(0.17, 0.24, 8)
    values = CURVES["logarithmic"](temperature) + 0.005 * (-1) ** np.arange(8)
    fit = find_transition(temperature, values, np.full(8, 1e-3))
    assert "not smooth" in fit.note
    assert fit.error > 1e-3


def test_a_second_crossing_is_reported_and_the_warmer_one_taken():
    fit = find_transition([0.4, 0.3, 0.2, 0.1], [0.8, 1.05, 1.1, 0.9], [1e-3] * 4)
    assert 0.3 < fit.value - fit.error < fit.value < 0.4
    assert "more than once" in fit.note


def test_an_eigenvalue_that_levels_off_below_one_is_rarely_a_firm_transition():
    fits = list(trials(lambda t: 1 - 2 * np.exp(-0.7 / t), (0.1, 0.2), 0.005))
    firm = [fit for fit in fits if fit.kind != "none" and "upper bound" not in fit.note]
    assert len(firm) < 0.03 * len(fits)


@pytest.mark.parametrize(
    ("temperature", "values", "reason"),
    [
        ([], [], "two temperatures"),
        ([0.2, 0.2], [0.99, 1.01], "two temperatures"),
        ([0.5, 0.4, 0.3], [0.6, 0.7, 0.8], "too far"),
        ([0.2, 0.1], [1.1, 1.2], "above 1 already"),
        ([0.2, 0.1], [1.1, 0.95], "above 1 already"),
        ([0.4, 0.3, 0.2], [0.95, 0.95, 0.95], "level off"),
        ([0.4, 0.3, 0.2], [0.97, 0.96, 0.92], "level off"),
        ([0.5, 0.3], [0, 0], "too far"),
    ],
)
def test_no_number_without_evidence(temperature, values, reason):
    fit = find_transition(temperature, values, np.full(len(values), 1e-3))
    assert fit.kind == "none"
    assert reason in fit.note
    assert np.isnan([fit.value, fit.error]).all()


def test_an_error_that_the_points_share_does_not_average_out():
    temperatures = np.linspace(0.19, 0.21, 8)
    data = temperatures, 1 + 2 * (0.2 - temperatures), np.full(8, 0.004)
    assert find_transition(*data).error < 0.001
    fit = find_transition(*data, stoner_gauge(noisy=False))
    assert fit.error == pytest.approx(0.002, rel=0.1) and "λ" not in fit.note


def test_a_point_that_is_found_ordered_bounds_the_transition():
    fit = find_transition([0.5, 0.4, 0.3], [0.5, 0.6, np.inf], [0.01, 0.01, 0])
    assert (fit.kind, fit.value, fit.error) == pytest.approx(("bracketed", 0.35, 0.05))
    fit = find_transition([0.5, 0.4, 0.1], [0.95, 1.05, np.inf], [0.001, 0.001, 0])
    assert 0.43 < fit.value < 0.46 and fit.error < 0.01
