"""The poles of G = ⟨⟨d; d†⟩⟩, F = ⟨⟨q; d†⟩⟩ and I = ⟨⟨q; q†⟩⟩, gathered on a fine mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qc_core.arrays import Array
from qc_core.solvers.jit import kernel
from qc_core.solvers.nrg.shells import Block

STEP = 0.01  # in u. It moves a function on the imaginary axis by less than STEP²/8 of itself
CHUNK = 512  # frequencies in memory at once


@dataclass(frozen=True, eq=False)
class Histogram:
    """The bins lie at ω = `finest` · sinh u. Two share each pole, and keep its mean energy."""

    finest: float
    highest: float

    @cached_property
    def omega(self) -> Array:
        half = int(np.arcsinh(self.highest / self.finest) / STEP) + 1
        return self.finest * np.sinh(STEP * np.arange(-half, half + 1))

    @property
    def size(self) -> int:
        return len(self.omega)

    def empty(self) -> Array:
        return np.zeros((3, self.size))

    def add(
        self, weights: Array, start: Block, end: Block, matrix: Array, weighed: Array, warm: bool
    ) -> None:
        """The transitions that are not between two kept multiplets, nor two cold discarded ones.

        `matrix` holds d† and q†, and `weighed` their anticommutators with the density matrix.
        """
        sides = start.energies, end.energies, start.kept, end.kept
        matrices = np.ascontiguousarray(matrix), np.ascontiguousarray(weighed)
        _gather(weights, self.omega, self.finest, *sides, *matrices, warm)

    def transform(self, weights: Array, frequencies: Array) -> Array:
        """Σ weight/(iν − ω), from [..., bin] to [..., ν]."""
        parts = []
        for nu in np.split(frequencies, range(CHUNK, len(frequencies), CHUNK)):
            lorentzian = 1 / (self.omega[:, None] ** 2 + nu**2)
            parts.append(-(weights * self.omega) @ lorentzian - 1j * nu * (weights @ lorentzian))
        return np.concatenate(parts, axis=-1)


@kernel
def _gather(
    weights: Array,
    omega: Array,
    finest: float,
    before: Array,
    after: Array,
    kept_before: int,
    kept_after: int,
    matrix: Array,
    weighed: Array,
    warm: bool,
) -> None:
    middle = len(omega) // 2
    for j in range(len(after)):
        first = kept_before if j < kept_after else 0
        for i in range(first, len(before) if warm or j < kept_after else kept_before):
            green = matrix[0, j, i] * weighed[0, j, i]
            mixed = (matrix[0, j, i] * weighed[1, j, i] + matrix[1, j, i] * weighed[0, j, i]) / 2
            inner = matrix[1, j, i] * weighed[1, j, i]
            if abs(green) + abs(inner) < 1e-20:
                continue
            energy = min(max(after[j] - before[i], omega[0]), omega[-1])
            n = min(max(int(middle + np.arcsinh(energy / finest) / STEP), 0), len(omega) - 2)
            upper = (energy - omega[n]) / (omega[n + 1] - omega[n])
            for row, weight in enumerate((green, mixed, inner)):
                weights[row, n] += (1 - upper) * weight
                weights[row, n + 1] += upper * weight


def precompile() -> None:
    histogram, block = Histogram(1.0, 2.0), Block({}, np.zeros(1), np.eye(1))
    histogram.add(histogram.empty(), block, block, np.zeros((2, 1, 1)), np.zeros((2, 1, 1)), True)
