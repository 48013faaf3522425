"""The spectrum of a fermionic Green function, by maximum entropy."""

from dataclasses import dataclass

import numpy as np

from qc_core.arrays import Array
from qc_core.continuation.entropy import solve_at_kink
from qc_core.continuation.grid import cell_widths, gaussian_model
from qc_core.continuation.noise import noise_floor, standard_error, whitening

# Generous, because autocorrelated bins understate the errors.
WORST_CHI2 = 5.0
WORST_RESIDUAL = 10.0


@dataclass(frozen=True)
class Spectrum:
    """A(ω) as `weight` over `omega`; its trapezoid integral is 1.

    `alpha` weighs the entropy in χ²/2 − αS, and `chi2` is per independent datum. `fits` is False
    when no positive spectrum on this grid reproduces the data: do not trust `weight` then.
    """

    omega: Array
    weight: Array
    alpha: float
    chi2: float
    fits: bool


def continue_bins(
    omega_n: Array, mean: Array, deviations: Array, omega: Array, moments: tuple[float, float]
) -> Spectrum:
    """Solve G(iω_n) = ∫ dω A(ω) / (iω_n − ω) for A on the increasing grid `omega`.

    `mean` is G at the positive frequencies `omega_n`. `deviations` holds a row d_b for each bin,
    such that the covariance of the mean is Σ_b d_b d_bᵀ with real and imaginary parts stacked;
    for n plain bins, d_b = (G_b − G) / √(n(n − 1)). `moments` are the mean and variance of A,
    which set the Gaussian default model.
    """
    _check(omega_n, mean, deviations, omega, moments)
    misfit = _stack(1 / (1j * omega_n - omega[:, None]) - mean).T
    noise, floor = _stack(deviations), noise_floor(mean)
    whitened = whitening(misfit, noise, floor) @ misfit
    solution = solve_at_kink(whitened, gaussian_model(omega, *moments))
    # One stray frequency hardly shows among the whitened data, so each datum is checked too.
    independent = _unexplained(whitened, solution.weights)
    single = _unexplained(misfit, solution.weights) / standard_error(noise, floor)
    return Spectrum(
        omega=omega,
        weight=solution.weights / cell_widths(omega),
        alpha=solution.alpha,
        chi2=solution.chi2 / len(whitened),
        fits=bool(np.mean(independent**2) < WORST_CHI2 and single.max() < WORST_RESIDUAL),
    )


def _unexplained(misfit: Array, weights: Array) -> Array:
    """|residual| of each datum, less what is lost by sharing a sharp peak among grid points."""
    from_grid = np.abs(np.diff(misfit, n=2)) @ weights[1:-1] / 4
    return np.maximum(np.abs(misfit @ weights) - from_grid, 0)


def _stack(values: Array) -> Array:
    return np.concatenate([values.real, values.imag], axis=-1)


def _check(
    omega_n: Array, mean: Array, deviations: Array, omega: Array, moments: tuple[float, float]
) -> None:
    if mean.shape != omega_n.shape or deviations.shape[1:] != omega_n.shape:
        raise ValueError("mean and each row of deviations need one value for each omega_n")
    if not all(np.isfinite(values).all() for values in (mean, deviations, moments)):
        raise ValueError("mean, deviations and moments must be finite")
    if not mean.any():
        raise ValueError("mean is zero at every frequency, which no spectrum gives")
    if np.any(omega_n <= 0):
        raise ValueError("omega_n must be positive")
    if len(omega) < 2 or np.any(np.diff(omega) <= 0):
        raise ValueError("omega must be an increasing grid")
