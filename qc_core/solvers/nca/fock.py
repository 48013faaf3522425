"""The cluster's Fock space, over the modes Ψ = (c↑, c↓), or (c↑, c†↓) in Nambu's space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qc_core.arrays import Array, Named
from qc_core.green.structure import Structure


@dataclass(frozen=True, eq=False)
class Fock:
    structure: Structure

    @cached_property
    def _occupied(self) -> Array:
        """[mode, configuration]."""
        modes = 2 * self.structure.cluster_size
        return (np.arange(1 << modes) >> np.arange(modes)[:, None]) & 1

    @cached_property
    def lowering(self) -> Array:
        """Ψ as [mode, configuration, configuration]."""
        modes, size = self._occupied.shape
        signs = (-1.0) ** (np.cumsum(self._occupied, axis=0) - self._occupied)
        mode, state = np.nonzero(self._occupied)
        matrices = np.zeros((modes, size, size))
        matrices[mode, state ^ (1 << mode), state] = signs[mode, state]
        return matrices

    @cached_property
    def electrons(self) -> Array:
        """n[spin, site, configuration]."""
        up, second = np.split(self._occupied, 2)
        return np.array([up, 1 - second if self.structure.nambu else second])

    def over_modes(self, f: Array) -> Array:
        """From [spin, class] to [mode, mode]."""
        sites = self.structure.to_sites(f)
        if self.structure.nambu:
            return sites[0]
        return np.block([[sites[0], 0 * sites[0]], [0 * sites[0], sites[-1]]])

    def hamiltonian(self, level: Array, U: float) -> Array:
        """Ψ† level Ψ + U Σ (n↑ − ½)(n↓ − ½), with `level`[spin, class] = t_c − μ + U/2."""
        size = self.lowering.shape[-1]
        moved = np.tensordot(self.over_modes(level), self.lowering, 1)
        one_body = self.lowering.reshape(-1, size).T @ moved.reshape(-1, size)
        return one_body + U * np.diag((self.electrons - 0.5).prod(axis=0).sum(axis=0))

    def observables(self, probabilities: Array) -> Named:
        """Those of a sample that the probabilities of the configurations give."""
        (up, down), structure = self.electrons, self.structure
        spins = (up - down) * probabilities @ (up - down).T
        spins = np.pad(spins, (0, structure.n_sites - len(spins)))
        return {
            "double_occupancy": (up * down).mean(axis=0) @ probabilities,
            "spin_correlation": structure.from_sites(spins),
        }
