"""The gap in a density of states about ω = 0."""

import numpy as np

from qc_core.arrays import Array

LOWEST_PEAK = 0.25  # of the DOS's height; anything lower is a ripple inside the gap
SHOULDER = 0.15  # of the height; with more at ω = 0, μ is in a band and not in a gap beyond it
DIP = 0.9  # of a peak, to which the DOS must fall on both of its sides


def edges(omega: Array, dos: Array, share: float = 0.5) -> tuple[float, float]:
    """Where the DOS first reaches `share` of its height, going down and going up from ω = 0.

    Its height is the lower of its maxima on the two sides, so that a band which ends near ω = 0
    is no gap. Both edges are 0 if the DOS is already that high there.
    """
    sides = _outwards(omega, dos)
    if sides[0][1][0] > SHOULDER * min(y.max() for _, y in sides):
        sides = [_own_band(x, y) for x, y in sides]
    level = share * min(y.max() for _, y in sides)
    below, above = (_first_crossing(x, y, level) for x, y in sides)
    return -below, above


def peaks(omega: Array, dos: Array) -> tuple[float, float]:
    """The first peaks below and above ω = 0. Both are 0 unless there is a dip between them."""
    sides = _outwards(omega, dos)
    level = max(LOWEST_PEAK * min(y.max() for _, y in sides), sides[0][1][0] / DIP)
    below, above = (_first_peak(x, y, level) for x, y in sides)
    return (-below, above) if below and above else (0.0, 0.0)


def flanks(omega: Array, dos: Array) -> float:
    """How much further apart the `peaks` are than the points half way up to them from ω = 0."""
    return sum(
        peak - _first_crossing(x, y, (y[0] + float(np.interp(peak, x, y))) / 2)
        for peak, (x, y) in zip(np.abs(peaks(omega, dos)), _outwards(omega, dos), strict=True)
    )


def _outwards(omega: Array, dos: Array) -> list[tuple[Array, Array]]:
    """|ω| and the DOS, going down and going up from ω = 0."""
    centre = float(np.interp(0, omega, dos))
    return [
        (np.append(0, x[x > 0]), np.append(centre, y[x > 0]))
        for x, y in ((-omega[::-1], dos[::-1]), (omega, dos))
    ]


def _own_band(x: Array, y: Array) -> tuple[Array, Array]:
    """A side up to where it falls to a quarter of its value at ω = 0, as in a doped Mott gap."""
    end = int(np.argmax(y < y[0] / 4)) or len(y)
    return x[:end], y[:end]


def _first_peak(x: Array, y: Array, level: float) -> float:
    """The vertex of the parabola through it and its neighbours."""
    highest = np.maximum.accumulate(y)
    past = (highest > level) & (y < DIP * highest)
    if not past.any():
        return 0.0
    i = int(y[: past.argmax()].argmax())
    curvature, slope, _ = np.polyfit(x[i - 1 : i + 2] - x[i], y[i - 1 : i + 2], 2)
    return float(x[i] - slope / (2 * curvature))


def _first_crossing(x: Array, y: Array, level: float) -> float:
    i = int(np.argmax(y >= level))
    return float(np.interp(level, y[i - 1 : i + 1], x[i - 1 : i + 1])) if i else 0.0


def width(omega: Array, dos: Array, share: float = 0.5) -> float:
    below, above = edges(omega, dos, share)
    return above - below


def weight_between(omega: Array, dos: Array, below: float, above: float) -> float:
    inside = np.linspace(below, above, 201)
    return float(np.trapezoid(np.interp(inside, omega, dos), inside))
