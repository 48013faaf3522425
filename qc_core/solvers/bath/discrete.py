"""A bath of a few sites:  Γ(z) = V (z − E)⁻¹ Vᵀ,  with E measured from μ.

In the normal state E is diagonal, and both spins are alike. An order or a field adds a matrix to E,
over the bath's electrons ↑ and holes ↓.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import block_diag

from qc_core.arrays import Array, Ints
from qc_core.green.poles import Poles, poles_of
from qc_core.green.structure import Structure
from qc_core.solvers.ed.symmetry import commuting_mirrors


class Multiplet(NamedTuple):
    """Bath sites that symmetry turns into one another."""

    energy: float
    residue: Array  # Σ V Vᵀ over its sites, by class
    sites: int


@dataclass(frozen=True, eq=False)
class Bath:
    """A new bath has one spin. Checkpoints may hold one with two."""

    energies: Array  # [spin, l]
    couplings: Array  # [spin, cluster site, l]
    symmetries: Array  # signed permutations of the cluster's sites and then the bath's
    order: Array = field(default_factory=lambda: np.zeros(1))  # what it adds to E

    @classmethod
    def of(
        cls, structure: Structure, multiplets: Sequence[Multiplet], permutations: Sequence[Ints]
    ) -> Self:
        """Partners are chosen so that as many `permutations` as can be only change their signs."""
        n = structure.n_sites
        moves = [np.eye(n)[:, permutation] for permutation in np.unique(permutations, axis=0)]
        mirrors = commuting_mirrors(moves, n)
        generators = 2 ** np.arange(len(mirrors).bit_length() - 1)
        label = np.tensordot(generators, mirrors[generators], 1)
        energies = np.array([m.energy for m in multiplets for _ in range(m.sites)], float)
        partners = [_partners(structure.to_sites(m.residue), m.sites, label) for m in multiplets]
        couplings = np.hstack([np.zeros((n, 0)), *partners])
        whole = [block_diag(move, action(energies, couplings, move)) for move in moves]
        signed = [matrix.round() + 0.0 for matrix in whole if np.allclose(matrix, matrix.round())]
        return cls(energies[None], couplings[None], np.array(signed))

    def __len__(self) -> int:
        return self.energies.shape[1]

    def nambu(self) -> tuple[Array, Array]:
        """V and E over electrons ↑ and holes ↓."""
        levels = np.diag(np.append(self.energies[0], -self.energies[-1])) + self.order
        return block_diag(self.couplings[0], -self.couplings[-1]), levels

    def one_body(self, cluster: Array, mu: float) -> tuple[Array, Array]:
        """H's hopping [spin, i, j] without −μN, and its pairing; `cluster` is in Nambu's space."""
        n, b, (couplings, levels) = len(cluster) // 2, len(self), self.nambu()
        whole = np.block([[cluster, couplings], [couplings.T, levels]])
        up = np.append(np.arange(n), 2 * n + np.arange(b))
        down = up + np.repeat([n, b], [n, b])
        hopping = np.array([whole[np.ix_(up, up)], -whole[np.ix_(down, down)]])
        return hopping + mu * np.diag(up >= n), whole[np.ix_(up, down)]

    def poles(self, structure: Structure, constant: Array) -> Poles:
        """`constant`[spin, class] + Γ(z)."""
        if not len(self):
            return Poles.flat(constant)
        parts = [(couplings, levels)] = [self.nambu()]
        if not structure.nambu:
            n, b = structure.n_sites, len(self)
            parts = [(couplings[:n, :b], levels[:b, :b]), (couplings[n:, b:], -levels[b:, b:])]
        found = poles_of(structure, [_modes(*part) for part in parts[: len(constant)]], 0)
        return Poles(constant, found.positions, found.residues)


def action(energies: Array, couplings: Array, move: Array, sign: int = 1) -> Array:
    """The orthogonal D that does to the bath what `move` does to the cluster:

    move V Dᵀ = sign V,   D E Dᵀ = sign E.
    """
    turn = np.zeros((len(energies),) * 2)
    for energy in np.unique(energies):
        own, image = energies == energy, energies == sign * energy
        moved = np.linalg.pinv(couplings[:, image]) @ move @ couplings[:, own]
        turn[np.ix_(image, own)] = sign * moved
    return turn


def _modes(couplings: Array, levels: Array) -> tuple[Array, Array]:
    """The positions and residues of Γ."""
    positions, vectors = np.linalg.eigh(levels)
    amplitudes = (couplings @ vectors).T
    return positions, amplitudes[:, :, None] * amplitudes[:, None]


def _partners(residue: Array, count: int, label: Array) -> Array:
    """V[site, partner] with V Vᵀ = `residue`, each column an eigenvector of `label`."""
    values, vectors = np.linalg.eigh(residue)
    space = vectors[:, -count:]
    return np.sqrt(abs(values[-1])) * space @ np.linalg.eigh(space.T @ label @ space)[1]
