"""What the differences between runs say of the error, and when iterating further is in vain."""

import numpy as np

from qc_core.arrays import Array, Named
from qc_core.green.matsubara import Matsubara

CROSSED = 0.3  # the error of Re Σ or Im Σ is at least this share of the whole difference
PATIENCE = 5  # the iterations that show whether the loop still gains
ROUGHEST = 3e-3  # in energy scales: no larger residual passes for converged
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

    Mostly the loop comes to rest between two jumps. If it only goes to and fro instead, it may end
    as soon as its residual is within the bias. A slow drift, as near a transition, does not count.
    """

    def __init__(self) -> None:
        self._recent: list[Array] = []

    def jitter(self, grid: Matsubara, sigma: Array, bias: Array) -> float:
        recent = self._recent = [*self._recent[-PATIENCE:], sigma]
        size = min(felt(grid, sigma, bias), ROUGHEST * grid.energy_scale)
        if len(recent) <= PATIENCE:
            return NEEDLESS * size
        steps = [felt(grid, sigma, step) for step in np.diff(recent, axis=0)]
        gaining = max(steps[-2:]) < max(steps[:2]) / 4
        drifting = felt(grid, sigma, sigma - recent[0]) > sum(steps) / 2
        return NEEDLESS * size if gaining or drifting or max(steps) > size else size

    def state(self) -> Named:
        return {"recent": np.array(self._recent)} if self._recent else {}

    def restore(self, state: Named) -> None:
        self._recent = list(state.get("recent", ()))
