"""Binned measurements and their jackknife errors.

Bins are in order of time and may be correlated: one iteration of a self-consistent loop sets the
bath of the next. Errors sum the autocorrelation, so they include the noise left in the bath.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array

Values = Mapping[str, Array]
# A quantity whose mean a feedback holds at zero. The noise that others share with it is undone by
# later bins, too gradually for the autocorrelation to show, so it is taken out of their errors.
PINNED = "pinned"


class Estimate(NamedTuple):
    """A complex value has the errors of its real and imaginary parts as one complex number."""

    value: Array
    error: Array


@dataclass(frozen=True)
class Bins:
    """⟨O⟩ = Σ_b weight_b O_b / Σ_b weight_b, where a bin's weight is the sum of its signs."""

    weight: Array
    values: Values  # each with the bin as its first axis
    settled: bool = True  # if not, the series may be drifting, and errors are its whole scatter

    @classmethod
    def stack(cls, weights: Sequence[float], values: Sequence[Values]) -> "Bins":
        columns = {name: np.array([row[name] for row in values]) for name in values[0]}
        return cls(np.array(weights, float), columns)

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def effective_count(self) -> float:
        """How many bins of equal weight would be as good."""
        return float(self.weight.sum() ** 2 / np.square(self.weight).sum())

    def merged(self, count: int) -> "Bins":
        """At most `count` bins of about equal weight, each from consecutive ones."""
        if len(self) <= count:
            return self
        size = np.abs(self.weight)
        group = ((np.cumsum(size) - size / 2) / size.sum() * count).astype(int)
        shares = (np.unique(group)[:, None] == group) * self.weight
        weight = shares.sum(axis=1)
        shares /= weight[:, None]
        values = {name: np.tensordot(shares, v, 1) for name, v in self.values.items()}
        return Bins(weight, values, self.settled)

    def only(self, *names: str) -> "Bins":
        return replace(self, values={name: self.values[name] for name in names})

    def mean(self, name: str) -> Array:
        return np.tensordot(self.weight / self.weight.sum(), self.values[name], 1)

    def means(self) -> Values:
        return {name: self.mean(name) for name in self.values}

    def deviations(self, name: str) -> Array:
        """Each bin's share d_b of the mean's error: its covariance is about Σ_b d_b d_bᵀ."""
        return _scaled(self.weight / self.weight.sum(), self.values[name] - self.mean(name))

    def estimate(self, name: str, linear: Callable[[Array], Array] = np.asarray) -> Estimate:
        """The mean of a linear function of one quantity. Here the jackknife has a closed form."""
        return Estimate(linear(self.mean(name)), self._error(linear(self.deviations(name))))

    def jackknife_deviations(self, function: Callable[[Values], Array]) -> tuple[Array, Array]:
        """A function of the means, and its `deviations` from leaving out one bin at a time."""
        means = self.means()
        value = np.asarray(function(means))
        if len(self) == 1:
            return value, np.zeros((1, *value.shape))
        rest = self.weight.sum() - self.weight
        without = [
            function({k: m + (m - self.values[k][b]) * lever for k, m in means.items()})
            for b, lever in enumerate(self.weight / rest)
        ]
        return value, _scaled(rest / self.weight.sum(), value - np.array(without))

    def jackknife(self, function: Callable[[Values], Array], with_bias: bool = False) -> Estimate:
        """`with_bias` adds to the error the bias that a real function has by its curvature."""
        value, deviations = self.jackknife_deviations(function)
        error = self._error(deviations)
        return Estimate(value, np.hypot(error, deviations.sum(axis=0)) if with_bias else error)

    def _error(self, deviations: Array) -> Array:
        if np.iscomplexobj(deviations):
            return self._error(deviations.real) + 1j * self._error(deviations.imag)
        centred = deviations - deviations.mean(axis=0)
        if not self.settled:
            return np.sqrt(len(self) * autocovariances(centred)[0])
        variance = summed_variance(autocovariances(centred), len(self))
        if PINNED in self.values and (pinned := self.deviations(PINNED)).any():
            slope = np.tensordot(pinned, centred, 1) / (pinned @ pinned)
            rest = autocovariances(centred - np.multiply.outer(pinned, slope))
            variance = np.clip(summed_variance(rest, len(self)), variance / 4, variance)
        return np.sqrt(variance)


def _scaled(factors: Array, rows: Array) -> Array:
    return (rows.T * factors).T


def autocovariances(deviations: Array) -> Array:
    """γ_t = Σ_b d_b d_(b+t) for the lags t up to a third of the series."""
    n = len(deviations)
    power = np.abs(np.fft.rfft(deviations, 2 * n, axis=0)) ** 2
    return np.fft.irfft(power, axis=0)[: max(2, n // 6 * 2)]


def summed_variance(gamma: Array, n_bins: int) -> Array:
    """γ₀ + 2 Σ_t γ_t, cut off where γ_2m + γ_(2m+1) first stops being positive (Geyer's rule).

    Each γ_t is low by 1/n of the result, because it is measured about the series' own mean. In a
    short series the cut can come early by chance, so the sum is at least the geometric series
    that γ₁/γ₀ starts, and at least half of γ₀. A long series may show a faster decay at a later
    lag, as one with momentum does: then that sets the ratio.
    """
    if n_bins < 6:
        return gamma[0] * n_bins / max(n_bins - 1, 1)
    pairs = gamma[0::2] + gamma[1::2]
    kept = np.cumprod(pairs > 0, axis=0)
    variance = 2 * (np.minimum.accumulate(pairs, axis=0) * kept).sum(axis=0) - gamma[0]
    lags = np.maximum(4 * kept.sum(axis=0) - 1, 1)
    rho, later = gamma / np.where(gamma[0] > 0, gamma[0], 1), max(1, n_bins // 40)
    ratio = np.minimum(rho[1], np.abs(rho[later]) ** (1 / later))
    ratio = np.clip(ratio, -1 / 3, 1 - 1 / n_bins)
    return np.maximum(variance / (1 - lags / n_bins), gamma[0] * (1 + ratio) / (1 - ratio))
