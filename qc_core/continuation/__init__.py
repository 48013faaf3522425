"""Analytic continuation from imaginary time or Matsubara frequencies to real frequencies."""

from qc_core.continuation.band import resampled
from qc_core.continuation.data import MONTE_CARLO_FLOOR, Data
from qc_core.continuation.grid import cell_widths, default_grid
from qc_core.continuation.maxent import DEFAULT_METHOD, continue_bins, maximum_entropy
from qc_core.continuation.nambu import anomalous
from qc_core.continuation.poles import rational
from qc_core.continuation.scatter import with_errors
from qc_core.continuation.self_energy import on_real_axis, split_constant
from qc_core.continuation.spectrum import Spectrum, mean_spectrum, uncertainty

__all__ = [
    "DEFAULT_METHOD",
    "MONTE_CARLO_FLOOR",
    "Data",
    "Spectrum",
    "anomalous",
    "cell_widths",
    "continue_bins",
    "default_grid",
    "maximum_entropy",
    "mean_spectrum",
    "on_real_axis",
    "rational",
    "resampled",
    "split_constant",
    "uncertainty",
    "with_errors",
]
