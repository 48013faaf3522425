"""Sums over the lattice at a given self-energy:  Ḡ(z) = Σ_k̃ w(k̃) [z + μ − t(k̃) − Σ(z)]⁻¹."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.embedding.methods import Method
from qc_core.green.matsubara import Matsubara
from qc_core.green.structure import invert
from qc_core.lattice.patches import Rule
from qc_core.solvers.problem import ClusterProblem

CHUNK = 1 << 20  # matrix elements in memory at once


class Rung(NamedTuple):
    """Frequencies that share a rule. The lowest need the most k̃; the highest are the most."""

    frequencies: slice
    rule: Rule
    hopping: Array


class Embedding:
    """A cluster in its lattice, at one temperature. Σ is an array [spin, ω, class]."""

    def __init__(self, method: Method, grid: Matsubara):
        self.method, self.grid, self.structure = method, grid, method.structure
        edges = [0, 1]
        while 3 * edges[-1] < grid.n_solved:
            edges.append(3 * edges[-1])
        rules = [method.rule(grid.omega[n]) for n in edges]
        self.rungs = [
            Rung(slice(start, stop), rule, method.hopping(rule.points))
            for start, stop, rule in zip(edges, [*edges[1:], len(grid.omega)], rules, strict=True)
        ]

    @cached_property
    def cluster_hopping(self) -> Array:
        """t_c, the mean of t(k̃). It comes from the last rung, so that Γ vanishes at infinity."""
        _, rule, hopping = self.rungs[-1]
        return self.structure.from_blocks(np.tensordot(rule.weights, hopping, 1)).real

    def resolvents(
        self, mu: float, sigma: Array, rungs: list[Rung] | None = None
    ) -> Iterator[tuple[slice, Array, Array]]:
        """The lattice's G in pieces: frequencies, weights w[k̃], and G[spin, ω, k̃, K, a, b]."""
        local = self.structure.to_blocks((self.grid.z + mu) * self.structure.identity - sigma)
        for frequencies, rule, hopping in rungs or self.rungs:
            step = max(1, CHUNK // local[:, frequencies].size)
            for start in range(0, len(hopping), step):
                part = slice(start, start + step)
                green = invert(local[:, frequencies, None] - hopping[part])
                yield frequencies, rule.weights[part], green

    def green(self, mu: float, sigma: Array) -> Array:
        """Ḡ."""
        total = np.zeros((*sigma.shape[:2], self.rungs[0].hopping[0].size), complex)
        for frequencies, weights, green in self.resolvents(mu, sigma):
            total[:, frequencies] += weights @ green.reshape(*green.shape[:3], -1)
        return self.structure.from_blocks(total.reshape(*sigma.shape[:2], *green.shape[3:]))

    def density(self, green: Array) -> float:
        return float(2 * self.structure.trace(self.grid.sum(green)).mean())

    def problem(
        self, U: float, mu: float, sigma: Array, green: Array, half_filled: bool
    ) -> ClusterProblem:
        """The cluster problem whose bath is Γ = z + μ − t_c − Σ − Ḡ⁻¹."""
        hopping = np.tile(self.cluster_hopping, (len(sigma), 1))
        local = (self.grid.z + mu) * self.structure.identity - hopping[:, None] - sigma
        signs = self.method.particle_hole if half_filled else None
        bath = local - self.structure.inverse(green)
        return ClusterProblem(self.structure, self.grid, U, mu, hopping, bath, signs)
