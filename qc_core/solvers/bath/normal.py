"""The normal state inside an ordered one, and Nambu's space, which has room for every order."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array, Ints
from qc_core.green.structure import Structure
from qc_core.solvers.problem import ClusterProblem


def doubled(structure: Structure, f: Array) -> Array:
    """From f[spin, …, class] to matrices over electrons ↑ and holes ↓, whose part is −f↓(iω)*."""
    spins, n = structure.to_sites(f), structure.n_sites
    if structure.nambu:
        return spins[0]
    whole = np.zeros((*spins.shape[1:-2], 2 * n, 2 * n), f.dtype)
    whole[..., :n, :n], whole[..., n:, n:] = spins[0], -spins[-1].conj()
    return whole


class Normal(NamedTuple):
    """The symmetry of the cluster without orders or fields."""

    structure: Structure
    permutations: Sequence[Ints]
    particle_hole: Ints | None

    def part(self, matrices: Array) -> Array:
        """What has that symmetry of `doubled` matrices, as [spin, …, class]."""
        structure, n, signs = self.structure, self.structure.n_sites, self.particle_hole
        f = structure.from_sites(matrices[..., :n, :n] - matrices[..., n:, n:].conj())[None] / 2
        if signs is None:
            return f
        return (f - structure.from_sites(np.outer(signs, signs)) * f.conj()) / 2

    def rest(self, matrices: Array) -> Array:
        """What breaks it."""
        return matrices - doubled(self.structure, self.part(matrices))

    def problem(self, ordered: ClusterProblem) -> ClusterProblem:
        """The normal part of a problem; itself if it has no room for another."""
        same = np.array_equal(ordered.structure.pair_class, self.structure.pair_class)
        if same and len(ordered.hopping) == 1 and not ordered.images:
            return ordered
        hopping, gamma = (
            self.part(doubled(ordered.structure, f))
            for f in (ordered.hopping, ordered.hybridisation)
        )
        plain = replace(ordered, structure=self.structure, hopping=hopping, hybridisation=gamma)
        return replace(plain, particle_hole=self.particle_hole, images=())
