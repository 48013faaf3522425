"""Analytic continuation from Matsubara to real frequencies."""

from qc_core.continuation.grid import default_grid
from qc_core.continuation.maxent import Spectrum, continue_bins

__all__ = ["Spectrum", "continue_bins", "default_grid"]
