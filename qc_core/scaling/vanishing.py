"""The temperature at which an order parameter m vanishes on warming.

A cluster theory is a mean-field one close to Tc, so m² is linear in T there, and saturates below:

    ln m = ln m₀ + ln tanh u + g,    u = k √(Tc/T − 1).

With k = 1.74 and g = 0 this is within 2% of the BCS gap and of Brillouin's curve. The departure g
is a Gaussian process, whose largest part is a change of k, and whose size the data weight. Each Tc
then has a likelihood in closed form, which the points with m = 0 multiply. Tc and its error are
read from that distribution, so they include what the form leaves open, even for exact points.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from qc_core.arrays import Array
from qc_core.scaling.curve import NODES, Curve, join_notes
from qc_core.scaling.transition import REACH, Transition

STEEPNESS = 1.74  # k
DEPARTURES, PRIOR = np.array([[0.1, 0.3, 1.0], [0.55, 0.4, 0.05]])  # the sizes that g may have
SMOOTH_SHARE, SMOOTH_WIDTH = 0.3, 0.7  # of the part of g that no k explains; the width is in T/Tc
FREE_SCALE = 100.0  # the variance of ln m₀
NEAREST_POINTS = 6
# A loop without noise stops while this much of its seed may still be left, and three errors from
# zero are no rarity where m decays slowly.
LEAST_ERROR, CLEAR = 2e-4, 4
# The prior of a first-order transition, and the mean ln(T/Tc) at which its m would have vanished.
JUMP, OVERSHOOT = 0.02, 0.3
DISTANCES = np.geomspace(1e-4, 3, 800)  # ln(Tc/T) from the warmest ordered point
QUANTILES = (0.0228, 0.1587, 0.5, 0.8413, 0.9772)
FIRST_ORDER = "m jumps: if the transition is of first order, this is where the order gives way"


def is_ordered(value: ArrayLike, error: ArrayLike) -> Array:
    """Whether an order parameter is clearly not zero."""
    return np.abs(value) > CLEAR * np.maximum(error, LEAST_ERROR)


def is_zero(value: ArrayLike, error: ArrayLike) -> Array:
    """Whether it is zero within its error. Between the two, the point tells little."""
    return np.abs(value) <= (CLEAR - 1) * np.maximum(error, LEAST_ERROR)


@dataclass(frozen=True)
class _Points:
    """From cold to warm."""

    T: Array
    m: Array
    error: Array

    @classmethod
    def of(cls, temperature: ArrayLike, value: ArrayLike, error: ArrayLike) -> "_Points":
        points = np.array([temperature, np.abs(value), np.maximum(error, LEAST_ERROR)], float)
        return cls(*points[:, np.argsort(points[0])])

    def __getitem__(self, which: Array | slice) -> "_Points":
        return _Points(self.T[which], self.m[which], self.error[which])

    @property
    def ordered(self) -> "_Points":
        return self[is_ordered(self.m, self.error)]

    @property
    def zeros(self) -> "_Points":
        """A point whose error could hide the order of the others is none."""
        sharp = self.m + 2 * self.error < max(self.ordered.m, default=np.inf)
        return self[is_zero(self.m, self.error) & sharp]


def order_bounds(temperature: ArrayLike, value: ArrayLike, error: ArrayLike) -> tuple[float, float]:
    """The warmest T with order, and the coldest zero above it; each NaN if there is none."""
    points = _Points.of(temperature, value, error)
    top, zeros = max(points.ordered.T, default=np.nan), points.zeros.T
    return top, min(zeros[~(zeros <= top)], default=np.nan)


def find_vanishing(temperature: ArrayLike, value: ArrayLike, error: ArrayLike) -> Transition:
    """Tc from |m| ± `error` at temperatures in any order, among which may be 0."""
    points = _Points.of(temperature, value, error)
    ordered, zeros = points.ordered, points.zeros.T
    if not len(ordered.T):
        return Transition("none", _absence(points))
    top = ordered.T[-1]
    if len(gaps := zeros[(zeros > ordered.T[0]) & (zeros < top)]):
        return Transition("none", f"m is zero at T = {gaps[0]:g}, between ordered points")
    if not top:
        return Transition("none", "only the ground state is ordered")
    branch, remark = _warm_branch(ordered, zeros)
    above = points[top < points.T]
    if len(np.unique(branch.T)) < 2 and not (zeros > top).any():
        return Transition("none", join_notes(f"ordered at the warmest T = {top:g}", remark))
    return _estimate(branch, above, zeros[zeros > top], remark)


def _absence(points: _Points) -> str:
    if not len(points.T):
        return "no point can be used"
    if is_zero(points.m, points.error).all():
        return f"m is zero within its error down to T = {points.T[0]:g}"
    return f"m is nowhere {CLEAR} errors from zero"


def _warm_branch(ordered: _Points, zeros: Array) -> tuple[_Points, str]:
    """The points from the maximum of m upwards, if it falls again on cooling."""
    peak = int(np.argmax(ordered.m - ordered.error))
    falls = ordered.m[peak] - ordered.m > 3 * np.hypot(ordered.error, ordered.error[peak])
    falls &= (ordered.T[peak] > ordered.T) & (ordered.m < 0.99 * ordered.m[peak])
    remark = f"m falls again below T = {ordered.T[peak]:g}" * bool(falls.any())
    if len(cold := zeros[zeros < ordered.T[0]]):
        remark = f"the order is re-entrant: m is zero again at T = {cold[-1]:g}"
    return ordered[peak if remark else 0 :][-NEAREST_POINTS:], remark


def _estimate(branch: _Points, above: _Points, zeros: Array, remark: str) -> Transition:
    top = branch.T[-1]
    fit = _Fit(branch, top * np.exp(DISTANCES))
    smooth, jump = _distributions(fit, above)
    cumulative = np.cumsum(weight := smooth.sum(axis=0) + jump) - weight / 2
    lowest, low, value, high, highest = np.interp(QUANTILES, cumulative, fit.tc)
    error = max((high - low) / 2, (highest - value) / 2, (value - lowest) / 2, 1e-4 * value)
    bracket = zeros[zeros > lowest]
    if not len(bracket) and value + error > top / REACH:
        reason = f"m is {branch.m[-1]:.3g} at T = {top:g}, and too far from vanishing: go warmer"
        return Transition("none", join_notes(reason, remark))
    jumps = jump.sum() > 0.5
    curve = Curve() if jumps or len(branch.T) < 2 else fit.curve(smooth, value + 2 * error)
    if not len(bracket):
        note = f"m is {branch.m[-1]:.3g} at T = {top:g}, and is taken to vanish continuously"
        return Transition("extrapolated", join_notes(note, remark), value, error, curve)
    lone = "one ordered point gives no more than that bracket" * (len(branch.T) < 2)
    note = f"m vanishes between T = {top:g} and {bracket[0]:g}"
    note = join_notes(note, FIRST_ORDER * bool(jumps), lone, remark)
    return Transition("bracketed", note, value, error, curve)


def _distributions(fit: "_Fit", above: _Points) -> tuple[Array, Array]:
    """The probability of a continuous transition, as [departure, Tc], and of a jump at each Tc."""
    widths = np.gradient(DISTANCES)
    free = fit.log_evidence + np.log(PRIOR[:, None] * widths)
    smooth = free + np.log(1 - JUMP) + _log_likelihood(above, fit.predicted(above.T)[0]).sum(-1)
    # Below a jump at Tc, m follows a curve that would vanish at some higher temperature.
    higher = logsumexp(free, axis=0) - DISTANCES / OVERSHOOT
    jump = np.logaddexp.accumulate(higher[::-1])[::-1] + DISTANCES / OVERSHOOT
    jump += np.log(JUMP * widths / OVERSHOOT)
    level = fit.points.m[-1] * (fit.tc[:, None] > above.T)
    jump += _log_likelihood(above, level).sum(-1)
    weights = softmax(np.vstack([smooth, jump]))
    return weights[:-1], weights[-1]


def _log_likelihood(points: _Points, expected: Array) -> Array:
    """Of |m|, with Student's tails: near Tc the error of a faint point is itself uncertain."""
    pulls = (points.m - np.stack([expected, -expected])) / points.error
    return logsumexp(-3.5 * np.log1p(pulls**2 / 6), axis=0)


class _Fit:
    """The Gaussian process through ordered points, for every size of g and every `tc`."""

    def __init__(self, points: _Points, tc: Array) -> None:
        self.points, self.tc = points, tc
        noise = np.diag((points.error / points.m) ** 2)
        covariance = self._covariance(points.T, points.T) + noise
        residual = np.log(points.m / points.m[0] / np.tanh(self._argument(points.T)))
        self._inverse = np.linalg.inv(covariance)
        self._weights = np.einsum("dtij,tj->dti", self._inverse, residual)
        chi2 = np.sum(self._weights * residual, axis=-1)
        self.log_evidence = -(chi2 + np.linalg.slogdet(covariance)[1]) / 2

    def predicted(self, temperatures: Array) -> tuple[Array, Array]:
        """m and its variance, as [departure, Tc, temperature]."""
        cross = self._covariance(temperatures, self.points.T)
        m = np.exp(np.einsum("dtij,dtj->dti", cross, self._weights).clip(max=20))
        m *= self.points.m[0] * np.tanh(self._argument(temperatures))
        own = DEPARTURES[:, None, None] ** 2 * (self._slope(temperatures) ** 2 + SMOOTH_SHARE**2)
        explained = np.sum(cross @ self._inverse * cross, axis=-1)
        return m, m**2 * (own + FREE_SCALE - explained).clip(0)

    def curve(self, probability: Array, warm: float) -> Curve:
        """The mean and the spread of m(T), from the coldest point up to `warm`."""
        x = warm - (warm - self.points.T[0]) * np.linspace(1, 0, NODES) ** 2
        likely = probability.max(axis=0) > 1e-3 * probability.max()
        thinned = np.flatnonzero(likely)[:: 1 + likely.sum() // 200]
        weight = probability[:, thinned, None]
        m, variance = _Fit(self.points, self.tc[thinned]).predicted(x)
        mean = np.sum(weight * m, axis=(0, 1)) / weight.sum()
        spread = np.sum(weight * (variance + (m - mean) ** 2), axis=(0, 1)) / weight.sum()
        return Curve(x, mean, np.sqrt(spread))

    def _argument(self, temperatures: Array) -> Array:
        """u, which is 0 above Tc. Its ceiling, where tanh is 1, takes in T = 0."""
        ratio = self.tc[:, None] / np.maximum(temperatures, self.tc[:, None] / 100)
        return STEEPNESS * np.sqrt((ratio - 1).clip(0))

    def _slope(self, temperatures: Array) -> Array:
        """∂ ln tanh u / ∂ ln k."""
        u = self._argument(temperatures).clip(1e-9)
        return 2 * u / np.sinh(2 * u)

    def _covariance(self, first: Array, second: Array) -> Array:
        steeper = self._slope(first)[:, :, None] * self._slope(second)[:, None, :]
        apart = (first[:, None] - second) / (SMOOTH_WIDTH * self.tc[:, None, None])
        shape = steeper + SMOOTH_SHARE**2 * np.exp(-(apart**2) / 2)
        return FREE_SCALE + DEPARTURES[:, None, None, None] ** 2 * shape
