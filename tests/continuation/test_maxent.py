import numpy as np
import pytest

from qc_core.continuation import continue_bins, default_grid
from tests.continuation.known_spectra import (
    FINE,
    WEIGHTS,
    distance,
    green_function,
    matsubara,
    moments,
    noisy_bins,
)

pytestmark = pytest.mark.filterwarnings("error")

OMEGA_N = matsubara(0.1, 100)
GRID = default_grid(12, 0.1)
NO_NOISE = np.zeros((1, len(OMEGA_N)), complex)
# Sharp band edges ring, which sets the error of the first two and the last.
TOLERANCE = {
    "semicircle": 0.13,
    "gap": 0.17,
    "asymmetric": 0.05,
    "three peaks": 0.08,
    "square lattice": 0.16,
}


def measure(name, noise, seed=1, n_bins=64):
    green = green_function(OMEGA_N, WEIGHTS[name])
    return noisy_bins(np.random.default_rng(seed), OMEGA_N, green, noise, n_bins)


def fit(name, mean, deviations):
    return continue_bins(OMEGA_N, mean, deviations, GRID, moments(WEIGHTS[name]))


@pytest.mark.parametrize("name", WEIGHTS)
@pytest.mark.parametrize(("noise", "allowance"), [(1e-2, 2), (1e-3, 1), (1e-5, 1)])
def test_known_spectra_are_recovered(name, noise, allowance):
    spectra = [fit(name, *measure(name, noise, seed)) for seed in range(5)]
    assert np.median([distance(s, WEIGHTS[name]) for s in spectra]) < allowance * TOLERANCE[name]
    for spectrum in spectra:
        assert spectrum.fits
        assert spectrum.weight.min() >= 0
        assert np.trapezoid(spectrum.weight, spectrum.omega) == pytest.approx(1)


def test_a_gap_is_empty_although_the_default_model_peaks_there():
    spectrum = fit("gap", *measure("gap", 1e-3))
    assert spectrum.weight[np.abs(GRID) < 0.4].max() < 1e-3


def test_the_covariance_sees_through_noise_that_error_bars_cannot():
    with_covariance, with_error_bars = [], []
    weights = WEIGHTS["three peaks"]
    # Large noise of a single shape: weight that moves between two frequencies.
    shape = green_function(OMEGA_N, np.array([1, -1]), poles=np.array([-3, 0]))
    for seed in range(10):
        mean, deviations = measure("three peaks", 1e-4, seed)
        draws = 0.05 * np.random.default_rng(seed).normal(size=len(deviations) + 1)
        mean = mean + draws[0] * shape
        deviations = deviations + np.outer(draws[1:], shape) / np.sqrt(len(deviations))
        real, imag = (np.linalg.norm(part, axis=0) for part in (deviations.real, deviations.imag))
        independent = np.concatenate([np.diag(real), 1j * np.diag(imag)])
        with_covariance.append(distance(fit("three peaks", mean, deviations), weights))
        with_error_bars.append(distance(fit("three peaks", mean, independent), weights))
    assert np.mean(with_covariance) < 0.3 * np.mean(with_error_bars)


def test_fewer_bins_than_fitted_directions_do_not_give_false_precision():
    for seed in range(5):
        spectrum = fit("asymmetric", *measure("asymmetric", 1e-2, seed, n_bins=8))
        assert spectrum.fits
        assert distance(spectrum, WEIGHTS["asymmetric"]) < 0.2


def test_particle_hole_symmetric_data_give_a_symmetric_spectrum():
    mean, deviations = measure("three peaks", 1e-3)
    spectrum = fit("three peaks", 1j * mean.imag, 1j * deviations.imag)
    assert spectrum.weight == pytest.approx(spectrum.weight[::-1], abs=2e-3)
    assert distance(spectrum, WEIGHTS["three peaks"]) < TOLERANCE["three peaks"]


@pytest.mark.parametrize("temperature", [0.02, 0.2, 1])
@pytest.mark.parametrize("poles", [[0.0], [-4.0], [1.234], [-2.0, 2.0]])
def test_exact_poles_give_narrow_peaks(poles, temperature):
    poles, weights = np.array(poles), np.ones(len(poles)) / len(poles)
    omega_n, omega = matsubara(temperature, 100), default_grid(12, temperature)
    green = green_function(omega_n, weights, poles)
    spectrum = continue_bins(omega_n, green, NO_NOISE, omega, moments(weights, poles))
    assert spectrum.fits
    for pole, weight in zip(poles, weights, strict=True):
        near = spectrum.weight * (np.abs(omega - pole) < 0.4)
        assert np.trapezoid(near, omega) == pytest.approx(weight, abs=0.02)


def test_a_smooth_systematic_error_is_not_fitted():
    green = green_function(OMEGA_N, WEIGHTS["asymmetric"])
    spectrum = fit("asymmetric", green + 1e-5 * (1 + 1j), NO_NOISE)
    assert spectrum.fits
    assert distance(spectrum, WEIGHTS["asymmetric"]) < TOLERANCE["asymmetric"]


def test_the_unit_of_energy_does_not_matter():
    mean, deviations = measure("asymmetric", 1e-3)
    centre, variance = moments(WEIGHTS["asymmetric"])
    scaled = continue_bins(
        8 * OMEGA_N, mean / 8, deviations / 8, 8 * GRID, (8 * centre, 64 * variance)
    )
    assert 8 * scaled.weight == pytest.approx(fit("asymmetric", mean, deviations).weight, abs=1e-4)


@pytest.mark.parametrize(
    "spoil",
    [
        np.conj,
        lambda green: 2 * green,
        lambda green: green + 1e-3 * (np.arange(len(green)) == 40),
        lambda green: 1.2 * green - 0.2 / (1j * OMEGA_N - FINE[2400]),
    ],
    ids=["acausal", "doubled", "one stray value", "negative weight"],
)
def test_impossible_data_are_flagged(spoil):
    mean, deviations = measure("gap", 1e-4)
    spectrum = fit("gap", spoil(mean), deviations)
    assert not spectrum.fits
    assert np.trapezoid(spectrum.weight, GRID) == pytest.approx(1)


def test_a_grid_that_cuts_off_the_spectrum_is_flagged():
    narrow = default_grid(2, 0.1)
    assert not continue_bins(OMEGA_N, *measure("gap", 1e-4), narrow, moments(WEIGHTS["gap"])).fits


def test_data_that_are_not_finite_are_refused():
    mean, deviations = measure("gap", 1e-4)
    with pytest.raises(ValueError, match="finite"):
        fit("gap", mean * np.nan, deviations)


def test_default_grid_is_symmetric_and_densest_at_zero():
    assert np.array_equal(GRID, -GRID[::-1])
    assert (GRID[150], GRID[-1]) == (0, 12)
    assert np.all(np.diff(GRID[150:], n=2) > 0)
