"""The independent ways in which a bath of a given symmetry can take up an energy ε.

The cluster gives it an electron, with the spectrum Δ(ε), or gets one from it, with Δ(−ε), where
Δ = −Im Γ/π. A channel is one pattern over these two directions, the spins and the classes. Spin
flips and particle-hole symmetry tie several entries to one channel.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qc_core.arrays import Array
from qc_core.solvers.problem import ClusterProblem


@dataclass(frozen=True, eq=False)
class Channels:
    """`patterns`[channel, direction, spin, class] are 0 or ±1. In direction 0 the electron leaves.

    `levels`[level, spin, class] span the one-body terms with the same symmetry.
    """

    patterns: Array
    levels: Array
    pairs: Array  # of modes in each class, for each entry of the spin axis

    @classmethod
    def of(cls, problem: ClusterProblem) -> Self:
        """On the imaginary axis the odd part of Δ is real and the even part imaginary."""
        structure, (spins, classes) = problem.structure, problem.hopping.shape
        unit = np.eye(2 * spins * classes).reshape(-1, 2, spins, 1, classes)
        kept = problem.symmetrised(unit[:, 0] * (1 + 1j) + unit[:, 1] * (-1 + 1j))[:, :, 0]
        patterns = _distinct(np.stack([kept.imag + kept.real, kept.imag - kept.real], axis=1))
        levels = _distinct(problem.symmetrised(unit[:, 0])[:, :, 0].real)
        return cls(patterns, levels, structure.multiplicity * (1 if structure.nambu else 2 / spins))

    def spectra(self, spectrum: Array) -> Array:
        """From Δ[spin, ε, class], on nodes that are symmetric about 0, to [ε, channel]."""
        total = np.einsum("dswk,cdsk->wc", [spectrum, spectrum[:, ::-1]], self.patterns)
        return total / np.abs(self.patterns).sum(axis=(1, 2, 3))

    def green_spectrum(self, traces: Array) -> Array:
        """A[spin, ω, class] from Tr(ξ Φ_c ρ)[ε, channel], in which every pair of modes counts."""
        counts = (np.abs(self.patterns) * self.pairs).sum(axis=(1, 2, 3))
        removal, addition = np.einsum("wc,cdsk->dswk", traces / counts, self.patterns)
        return addition + removal[:, ::-1]


def _distinct(rows: Array) -> Array:
    """The signs of the rows of a projector on orbits, one row for each orbit."""
    signs = np.sign(rows.round(9))
    flat = signs.reshape(len(rows), -1)
    own = np.flatnonzero(flat.any(axis=1))
    return signs[own[np.unique(np.abs(flat[own]).argmax(axis=1), return_index=True)[1]]]
