"""From a few correlated bins to a few independent data of unit variance."""

import numpy as np

from qc_core.arrays import Array

# Systematic error of the data (tails, quadratures), relative to the largest |G|.
NOISE_FLOOR = 5e-5
# Directions in which no spectrum moves the data by this many error bars are dropped.
FAINTEST_SIGNAL = 0.1


def noise_floor(green: Array) -> Array:
    """The least error of Re G, then of Im G, at each frequency.

    Systematic errors are smooth in ω_n and do not average out. Growing as √n gives each octave
    of frequencies the same weight, however many points it holds.
    """
    floor = NOISE_FLOOR * np.abs(green).max() * np.sqrt(1 + np.arange(len(green)) / 4)
    return np.concatenate([floor, floor])


def standard_error(deviations: Array, floor: Array) -> Array:
    """The error of each datum by itself."""
    return np.sqrt((deviations**2).sum(axis=0) + floor**2)


def shrunk_covariance(deviations: Array) -> Array:
    """C = (1 − s) Σ_b d_b d_bᵀ + s diag(Σ_b d_b d_bᵀ), with s = k / (k + n).

    n bins underestimate the small eigenvalues of a k × k covariance, and a fit would chase
    that false precision. This is the estimate had k more bins shown no correlation.
    """
    n_bins, size = deviations.shape
    sample = deviations.T @ deviations
    share = size / (size + n_bins)
    return (1 - share) * sample + share * np.diag(np.diag(sample))


def whitening(kernel: Array, deviations: Array, floor: Array) -> Array:
    """W such that the components of W·G are independent and have unit variance.

    Its rows span the kernel's leading singular vectors: the 10 to 30 combinations of the data
    that depend on the spectrum, and few enough for the bins to tell their covariance.
    """
    error = standard_error(deviations, floor)
    basis = _leading_directions(kernel / error[:, None]) / error
    covariance = shrunk_covariance(deviations @ basis.T) + (basis * floor**2) @ basis.T
    return np.linalg.solve(np.linalg.cholesky(covariance), basis)


def _leading_directions(kernel: Array) -> Array:
    """Left singular vectors, as rows, of a kernel in units of the error."""
    # The kernel is smooth in ω, so some 60 of its columns span the rest at a tenth of the cost.
    columns = kernel[:, :: max(1, kernel.shape[1] // 60)]
    vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, : max(1, np.count_nonzero(values > FAINTEST_SIGNAL))].T
