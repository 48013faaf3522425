"""What the differences between runs say of the error, and when iterating further is in vain."""

import numpy as np

from qc_core.arrays import Array, Named
from qc_core.green.matsubara import Matsubara

CROSSED = 0.3  # the error of Re Σ or Im Σ is at least this share of the whole difference
PATIENCE = 4  # iterations in which the change of Σ must halve, if the map is smooth
NEEDLESS = 1e-3  # in biases: a residual that is not worth another iteration


def combined(differences: Array, least: float = 0) -> Array:
    """Along the first axis, in quadrature, with the sign of the largest."""

    def of(part: Array, floor: Array | float) -> Array:
        largest = np.take_along_axis(part, np.abs(part).argmax(axis=0)[None], 0)[0]
        return np.copysign(np.maximum(np.linalg.norm(part, axis=0), floor), largest)

    if not np.iscomplexobj(differences):
        return of(differences, 0)
    floor = least * np.linalg.norm(differences, axis=0)
    return of(differences.real, floor) + 1j * of(differences.imag, floor)


def felt(grid: Matsubara, sigma: Array, change: Array) -> float:
    """The largest change of Σ. Near a pole G feels it only as δΣ/Σ²."""
    size = np.abs(sigma).max(axis=-1, keepdims=True) / grid.energy_scale
    return float(np.max(np.abs(change) / np.maximum(size, 1) ** 2))


class Progress:
    """Σ jumps a little wherever truncation keeps another set of states.

    Mostly the loop comes to rest between two jumps. If it stops gaining, it may end as soon as
    its residual is within the bias.
    """

    def __init__(self) -> None:
        self._last: Array | None = None
        self._changes: list[float] = []

    def jitter(self, grid: Matsubara, sigma: Array, bias: Array) -> float:
        if self._last is not None:
            self._changes.append(felt(grid, sigma, sigma - self._last))
        self._last, earlier, recent = sigma, self._changes[:-PATIENCE], self._changes[-PATIENCE:]
        size = felt(grid, sigma, bias)
        stalled = earlier and min(earlier) / 2 < min(recent) and max(recent) < size
        return size if stalled else NEEDLESS * size

    def state(self) -> Named:
        if self._last is None:
            return {}
        return {"last": self._last} | (
            {"changes": np.array(self._changes)} if self._changes else {}
        )

    def restore(self, state: Named) -> None:
        self._last, self._changes = state.get("last"), list(state.get("changes", ()))
