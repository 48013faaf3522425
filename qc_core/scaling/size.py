"""Extrapolation to the infinite lattice.

Every form is a straight line in the right variables: y against L^(−power), or 1/y against g(L).
One weighted line fit therefore serves them all.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from qc_core.arrays import Array
from qc_core.scaling.curve import NODES, Curve, join_notes
from qc_core.scaling.forms import Form

# A fit is poor if chance gives a larger χ² less often than this.
POOR_FIT = 0.05
ROUNDING = 1e-12


@dataclass(frozen=True)
class Extrapolation:
    """The limit L → ∞ with its error, or NaN and the reason in `note`.

    `chi2` is summed over the points, and NaN for exact data. `curve` runs over L^(−power).
    """

    note: str
    value: float = np.nan
    error: float = np.nan
    chi2: float = np.nan
    dof: int = 0
    curve: Curve = field(default_factory=Curve)


@dataclass(frozen=True)
class _Line:
    """Intercept and slope, and a matrix S whose S Sᵀ is their covariance."""

    coefficients: Array
    spread: Array
    chi2: float
    note: str = ""

    def at(self, x: Array) -> tuple[Array, Array]:
        powers = np.vander(x, 2, increasing=True)
        return powers @ self.coefficients, np.linalg.norm(powers @ self.spread, axis=1)


def extrapolate(form: Form, length: ArrayLike, value: ArrayLike, error: ArrayLike) -> Extrapolation:
    """Fit `form` to `value` ± `error` on clusters of linear size `length`."""
    lengths, values, errors = np.array([length, value, error], dtype=float)
    sizes = len(np.unique(lengths))
    if sizes < 3:
        return Extrapolation(f"a fit that can be tested needs three cluster sizes, not {sizes}")
    dof = len(lengths) - 2
    # Denser near the limit, where the logarithmic form drops steeply.
    x = np.linspace(0, 1, NODES) ** 2 * lengths.min() ** -form.power
    if form.growth is None:
        line = _cautious_line(lengths**-form.power, values, errors, lengths)
        curve = Curve(x, *line.at(x))
        return Extrapolation(line.note, curve.y[0], curve.error[0], line.chi2, dof, curve)

    line = _cautious_line(form.growth(lengths), 1 / values, errors / values**2, lengths)
    inverse, inverse_error = line.at(form.growth(x[1:] ** (-1 / form.power)))
    if line.coefficients[1] <= np.linalg.norm(line.spread[1]) or inverse.min() <= 0:
        reason = f"these clusters do not show the fall with L of {form.equation}"
        return Extrapolation(join_notes(reason, line.note), chi2=line.chi2, dof=dof)
    curve = Curve(x, np.append(0, 1 / inverse), np.append(0, inverse_error / inverse**2))
    caveat = "0 by construction (Mermin-Wagner): a test of consistency, not a measurement"
    return Extrapolation(join_notes(caveat, line.note), 0.0, 0.0, line.chi2, dof, curve)


def _cautious_line(x: Array, y: Array, error: Array, lengths: Array) -> _Line:
    """A line whose error grows to match the scatter, and the pull of the smallest cluster."""
    measured = error > ROUNDING * np.abs(y).max()
    # An exact point among measured ones would take all the weight.
    error = np.maximum(error, error[measured].min()) if measured.any() else np.ones_like(y)
    line, dof = _weighted_line(x, y, error), len(x) - 2
    scale = np.sqrt(line.chi2 / dof)
    if measured.any() and chdtrc(dof, line.chi2) >= POOR_FIT:
        return _Line(line.coefficients, max(1, scale) * line.spread, line.chi2)

    larger = lengths > lengths.min()
    shift = _weighted_line(x[larger], y[larger], error[larger]).coefficients - line.coefficients
    spread = np.column_stack([scale * line.spread, shift])
    also = "and includes the shift on dropping the smallest cluster"
    if not measured.any():
        note = f"the points are exact, so the error is from their scatter {also}"
        return _Line(line.coefficients, spread, np.nan, note)
    note = f"poor fit (χ²/dof = {scale**2:.3g}), so the error is scaled by {scale:.3g} {also}"
    return _Line(line.coefficients, spread, line.chi2, note)


def _weighted_line(x: Array, y: Array, error: Array) -> _Line:
    design = np.vander(x, 2, increasing=True) / error[:, None]
    spread = np.linalg.pinv(design)
    coefficients = spread @ (y / error)
    return _Line(coefficients, spread, float(np.sum((design @ coefficients - y / error) ** 2)))
