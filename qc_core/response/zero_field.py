"""χ from the order m in two small fields h.

Where χ exceeds the bubble χ₀, Landau's h/m = 1/χ + b m² is extrapolated to m = 0. That holds on
both sides of a transition, and stays good where χ diverges. A fainter response is extrapolated as
m/h = χ + b h².
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.green.bins import Estimate

RATIO = 3  # between the two probes' nominal fields
# m grows as a power of the nominal field, which is 1 if it is linear and 0 if it is spontaneous.
LINEAR, SPONTANEOUS = 0.7, 0.15
SATURATED = 0.55  # an order that is no longer small
OFFSET = 1e-3  # an order that stays but is smaller than this is the solver's own
FAINT = 0.01  # of the bubble: below it an isolated cluster's χ is not wanted to a relative error


def estimate(value: float | Array, error: float | Array) -> Estimate:
    return Estimate(np.array(value, float), np.array(error, float))


EMPTY = estimate(np.nan, np.nan)


class Probe(NamedTuple):
    """`spread` is the error of h m̄ − m h̄. Over m² it is that of h/m, and over h² that of m/h."""

    field: float
    order: float
    spread: float


class Limit(NamedTuple):
    chi: Estimate  # NaN past a transition
    inverse_chi: Estimate  # NaN far past one
    noise: float  # the probes' part of the error, in the units of `ZeroField.noise`
    bias: float  # the extrapolation's part; infinite if the response is not yet linear
    spontaneous: bool = False  # whether m stays as h vanishes


@dataclass(frozen=True)
class ZeroField:
    """An `isolated` cluster has no transition. `exact` probes have no statistical noise."""

    bubble: float
    isolated: bool
    exact: bool

    def noise(self, probe: Probe) -> float:
        """That of χ₀/χ, or of χ/χ₀ if that is less than 1; on an isolated cluster, of ln χ."""
        y, _, error = self._point(probe, enhanced := self._enhanced(probe))
        return error / self._unit(y, enhanced)

    def limit(self, weak: Probe, strong: Probe) -> Limit:
        """The error includes half the step to h = 0.

        Exact probes can afford their whole difference, which also holds without the law in h².
        """
        if self.exact and abs(strong.order) < min(OFFSET, RATIO**SPONTANEOUS * abs(weak.order)):
            return self._past_offset(weak, strong)
        enhanced = self._enhanced(weak)
        power = np.log(abs(strong.order / weak.order)) / np.log(RATIO) if enhanced else 1
        turned = weak.field <= 0 and not enhanced
        if power < SPONTANEOUS or turned:
            infinite = (estimate(np.inf, np.nan), estimate(0, 0))
            return Limit(*(infinite if self.isolated else (EMPTY, EMPTY)), 0, np.inf, True)
        (y, x, error), (y2, x2, error2) = (self._point(p, enhanced) for p in (weak, strong))
        lever = x / (x2 - x)
        value, noise = y + lever * (y - y2), np.hypot((1 + lever) * error, lever * error2)
        linear = power > LINEAR and abs(strong.order) < SATURATED
        bias = abs(y - y2) * (lever / 2 if linear and not self.exact else max(abs(lever), 1))
        results = (self._from_inverse if enhanced else _from_chi)(value, np.hypot(noise, bias))
        unit = self._unit(y, enhanced)
        return Limit(*results, noise / unit, abs(bias) / unit if linear else np.inf)

    def _past_offset(self, weak: Probe, strong: Probe) -> Limit:
        """A discrete bath in a gap can jump a little in any field. The slope then only bounds χ."""
        chi = (strong.order - weak.order) / (strong.field - weak.field)
        error = abs(chi) + sum(p.spread / p.field**2 for p in (weak, strong))
        return Limit(*_from_chi(chi, error), 0, error / self._unit(chi, enhanced=False))

    def _enhanced(self, probe: Probe) -> bool:
        return abs(probe.order) > self.bubble * abs(probe.field)

    def _point(self, probe: Probe, enhanced: bool) -> tuple[float, float, float]:
        """What is extrapolated, what it is linear in, and its error."""
        top, bottom = probe[:2] if enhanced else probe[1::-1]
        return top / bottom, bottom**2, probe.spread / bottom**2

    def _unit(self, y: float, enhanced: bool) -> float:
        if self.isolated:
            return abs(y) if enhanced else max(y, FAINT * self.bubble)
        return 1 / self.bubble if enhanced else self.bubble

    def _from_inverse(self, inverse: float, error: float) -> tuple[Estimate, Estimate]:
        normal = inverse > 0 or self.isolated
        return _reciprocal(inverse, error) if normal else EMPTY, estimate(inverse, error)


def _from_chi(chi: float, error: float) -> tuple[Estimate, Estimate]:
    """χ cannot be negative, so as much of it as is goes into the error."""
    error = max(error, -chi)
    return estimate(chi, error), _reciprocal(chi, error) if chi > 2 * error else EMPTY


def _reciprocal(value: float, error: float) -> Estimate:
    return estimate(1 / value, error / value**2)
