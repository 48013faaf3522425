import numpy as np
import pytest
from scipy.signal import lfilter

from qc_core.green.bins import PINNED, Bins


@pytest.mark.parametrize("memory", [-0.2, 0, 0.4, 0.7])
def test_errors_match_the_scatter_of_correlated_series(memory):
    noise = np.random.default_rng(0).normal(size=(164, 4000))
    bins = Bins(np.ones(64), {"x": lfilter([1], [1, -memory], noise, axis=0)[100:]})
    value, error = bins.estimate("x")
    assert 0.87 < value.std() / np.sqrt(np.mean(error**2)) < 1.1


def test_errors_with_unequal_weights():
    weight = 1.05 ** np.arange(80)
    noise = np.random.default_rng(1).normal(size=(80, 4000)) / np.sqrt(weight)[:, None]
    value, error = Bins(weight, {"x": noise}).estimate("x")
    assert np.isclose(value.std(), weight.sum() ** -0.5, rtol=0.05)
    assert 0.85 < value.std() / np.sqrt(np.mean(error**2)) < 1.1


def test_the_jackknife_propagates_errors_and_their_correlation():
    rng = np.random.default_rng(2)
    x = 2 + 0.01 * rng.normal(size=60)
    bins = Bins(rng.uniform(1, 2, 60), {"x": x, "y": 3 * x})
    mean, error = bins.estimate("x")
    assert np.allclose(
        bins.jackknife(lambda m: m["x"] ** 3), (mean**3, 3 * mean**2 * error), rtol=1e-3
    )
    assert bins.jackknife(lambda m: m["y"] / m["x"]).error < 1e-12


def test_complex_errors_keep_their_parts_apart():
    x = np.random.default_rng(3).normal(size=40)
    error = Bins(np.ones(40), {"x": x + 5j * x}).estimate("x").error
    assert np.isclose(error.imag, 5 * error.real)


def test_merging_keeps_the_mean_even_with_negative_signs():
    rng = np.random.default_rng(4)
    bins = Bins(rng.uniform(-0.2, 2, 100), {"x": rng.normal(size=(100, 3))})
    assert len(bins.merged(10)) == 10
    assert np.allclose(bins.merged(10).mean("x"), bins.mean("x"))


def test_noise_that_a_feedback_undoes_is_no_error():
    rng, found = np.random.default_rng(5), []
    for _ in range(400):
        pinned = lfilter([1, -1], [1, -0.8], rng.normal(size=120))[40:]
        x = 1.5 * pinned + rng.normal(size=80)
        found.append(
            [Bins(np.ones(80), v).estimate("x") for v in ({"x": x}, {"x": x, PINNED: pinned})]
        )
    values, errors = np.moveaxis(found, -1, 0)
    plain, corrected = values.std(axis=0) / np.sqrt(np.mean(errors**2, axis=0))
    assert plain < 0.75
    assert 0.85 < corrected < 1.15
