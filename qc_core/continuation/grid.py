"""The real-frequency grid, and the default model on it."""

import numpy as np

from qc_core.arrays import Array

# Share of the default model that is flat. A pure Gaussian would forbid the faint, distant
# satellites of a narrow peak.
BACKGROUND = 1e-4


def default_grid(half_width: float, temperature: float, count: int = 301) -> Array:
    """Frequencies in ±`half_width`, evenly spaced for |ω| < πT and geometrically beyond.

    The spacing follows |iπT − ω|, the scale on which the kernel varies. It is symmetric, and
    holds ω = 0 when `count` is odd.
    """
    knee = np.pi * temperature
    half = np.sinh(np.linspace(-1, 1, count) * np.arcsinh(half_width / knee))
    return half_width * ((half - half[::-1]) / (half[-1] - half[0]))


def cell_widths(omega: Array) -> Array:
    """Trapezoid weights: ∫ f dω = Σ_j f(ω_j) Δ_j."""
    edges = np.concatenate([omega[:1], (omega[1:] + omega[:-1]) / 2, omega[-1:]])
    return np.diff(edges)


def gaussian_model(omega: Array, mean: float, variance: float) -> Array:
    """The weight in each cell of a Gaussian that is at least half a cell wide; it sums to 1."""
    widths = cell_widths(omega)
    variance = max(variance, float(np.interp(mean, omega, widths)) ** 2 / 4)
    exponent = -((omega - mean) ** 2) / (2 * variance)
    peak = widths * np.exp(np.maximum(exponent - exponent.max(), -100))
    return (1 - BACKGROUND) * peak / peak.sum() + BACKGROUND * widths / widths.sum()
