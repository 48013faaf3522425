"""The algebra of adding one orbital to a block of states, with SU(2) or only S_z conserved.

Spins are doubled, so that they are whole numbers. A creation operator is kept as its reduced
elements T, which are defined by ⟨J M′|c†_σ|j M⟩ = ⟨j M; ½ σ|J M′⟩ T. If only S_z is conserved, a
multiplet is one state, and each σ is a flavour with an operator of its own.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array

# On the states empty, ↑, ↓ and c†↑c†↓|0⟩ of an orbital.
CREATE = {1: np.zeros((4, 4)), -1: np.zeros((4, 4))}
CREATE[1][1, 0], CREATE[1][3, 2], CREATE[-1][2, 0], CREATE[-1][3, 1] = 1, 1, 1, -1


class Sector(NamedTuple):
    electrons: int
    spin: int  # 2S, or 2S_z
    parity: int  # the electrons in odd orbitals, modulo 2


class Filling(NamedTuple):
    """How a multiplet of the enlarged block is made from one of the old block."""

    electrons: int  # in the new orbital
    step: int  # the change of the doubled spin


FILLINGS = (Filling(0, 0), Filling(1, 1), Filling(1, -1), Filling(2, 0))


@dataclass(frozen=True)
class Spin:
    isotropic: bool

    @property
    def flavours(self) -> tuple[tuple[int, ...], ...]:
        """The σ of each."""
        return ((1, -1),) if self.isotropic else ((1,), (-1,))

    def size(self, spin: int) -> int:
        """The number of states in a multiplet."""
        return max(spin + 1, 0) if self.isotropic else 1

    def reached(self, sector: Sector, flavour: int, parity: int) -> list[Sector]:
        """The sectors that a creation operator leads to."""
        return [
            Sector(sector.electrons + 1, sector.spin + step, sector.parity ^ parity)
            for step in self.flavours[flavour]
            if self.size(sector.spin + step)
        ]

    def clebsch(self, spin: int, sigma: int, step: int) -> Array:
        """⟨j M; ½ σ|J M′⟩ as [M′, M] with the highest first, for 2j = spin and 2J = spin + step."""
        if not self.isotropic:
            return np.array([[float(sigma == step)]])
        m = spin - 2 * np.arange(spin + 1)
        total = (spin + step - 2 * np.arange(spin + step + 1))[:, None]
        square = (spin + 1 + step * sigma * (m + sigma)) / (2 * spin + 2)
        return (total == m + sigma) * np.sqrt(square) * (-1 if step < 0 < sigma else 1)

    def coupled(self, spin: int, filling: Filling) -> Array:
        """The enlarged multiplet in terms of products, as [M′, M, state of the orbital]."""
        states = np.zeros((self.size(spin + filling.step), self.size(spin), 4))
        if filling.electrons == 1:
            states[..., 1], states[..., 2] = (self.clebsch(spin, s, filling.step) for s in (1, -1))
        else:
            states[..., 3 * filling.electrons // 2] = np.eye(self.size(spin))
        return states


@cache
def spectator(
    algebra: Spin, flavour: int, spin: int, filling: Filling, end_spin: int, end: Filling
) -> float:
    """The factor on a reduced element of the old block, from `spin` to `end_spin`."""
    total_step = end_spin + end.step - spin - filling.step
    if abs(total_step) != 1:
        return 0
    bra, ket = algebra.coupled(end_spin, end), algebra.coupled(spin, filling)
    overlap = sum(
        np.einsum(
            "ams,mn,bns,ab",
            bra,
            algebra.clebsch(spin, sigma, end_spin - spin),
            ket,
            algebra.clebsch(spin + filling.step, sigma, total_step),
        )
        for sigma in algebra.flavours[flavour]
    )
    return float(overlap / len(bra))


@cache
def newcomer(algebra: Spin, flavour: int, spin: int, filling: Filling, end: Filling) -> float:
    """The reduced element of the new orbital's c†, without the sign of the old electrons."""
    if end.electrons != filling.electrons + 1:
        return 0
    bra, ket = algebra.coupled(spin, end), algebra.coupled(spin, filling)
    overlap = sum(
        np.einsum(
            "amt,ts,bms,ab",
            bra,
            CREATE[sigma],
            ket,
            algebra.clebsch(spin + filling.step, sigma, end.step - filling.step),
        )
        for sigma in algebra.flavours[flavour]
    )
    return float(overlap / len(bra))


@cache
def hop(
    algebra: Spin, flavour: int, spin: int, filling: Filling, end_spin: int, end: Filling
) -> float:
    """The factor on the old block's c† in Σ_σ c†_old c_new, without that sign."""
    bra, ket = algebra.coupled(end_spin, end)[0], algebra.coupled(spin, filling)[0]
    return float(
        sum(
            np.sum(bra * (algebra.clebsch(spin, sigma, end_spin - spin) @ ket @ CREATE[sigma]))
            for sigma in algebra.flavours[flavour]
        )
    )
