"""The nodes of the real axis, and convolutions between them.

A resolvent's spectrum begins at a threshold, whose width is the temperature or less. Energies are
counted from there, so the resolvents want what G wants: nodes a fraction of T apart near 0, a
fraction of the bandwidth apart across the Hubbard bands, and few beyond.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from qc_core.arrays import Array
from qc_core.green.real_grid import RealGrid
from qc_core.solvers.nca.kernels import overlaps

PER_TEMPERATURE, PER_E_FOLD, PER_HALF_BAND = 8, 18, 36  # nodes
MOST_PER_SCALE = 200
BANDS, REACH = 1.2, 5  # in energy scales: where the nodes thin out, and where G's end
THERMAL = 32  # in T: a Fermi function this far out is round-off


class Spacing(NamedTuple):
    temperature: float
    energy_scale: float
    half_bandwidth: float
    fineness: float = 1

    def grid(self, reach: float = REACH) -> RealGrid:
        """Nodes out to ±`reach` energy scales. A longer grid contains a shorter one."""
        finest = min(self.temperature, self.energy_scale / 8) / PER_TEMPERATURE
        knee, edge = finest * PER_E_FOLD, BANDS * self.energy_scale
        across = MOST_PER_SCALE / self.energy_scale
        across = min(across, PER_HALF_BAND / (self.half_bandwidth or self.energy_scale))

        def count(x: Array) -> Array:
            bands = across * x / (1 + (x / edge) ** 4) ** 0.25
            return self.fineness * (PER_E_FOLD * np.log1p(x / knee) + bands)

        end = reach * self.energy_scale
        numbers = np.arange(0.5, count(np.array(end)).item())
        low, high = np.zeros(len(numbers)), np.full(len(numbers), end)
        for _ in range(64):
            beyond = count(middle := (low + high) / 2) > numbers
            low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
        return RealGrid(np.append(-low[::-1], low))


@dataclass(frozen=True, eq=False)
class Mesh:
    """`transfers` are the energies ε of the bath and of G, and `nodes` those of the resolvents."""

    temperature: float
    transfers: RealGrid
    nodes: RealGrid

    @classmethod
    def of(cls, spacing: Spacing, sites: int) -> "Mesh":
        """Each of the cluster's `sites` widens its levels by about one energy scale."""
        transfers = spacing.grid()
        omega = spacing.grid(REACH + sites).omega
        return cls(
            spacing.temperature, transfers, RealGrid(omega[omega > (1 + 1e-9) * transfers.omega[0]])
        )

    @cached_property
    def above(self) -> slice:
        """The nodes on which ρ has weight."""
        first = np.searchsorted(self.nodes.omega, -THERMAL * self.temperature)
        return slice(max(int(first) - 1, 0), None)

    @cached_property
    def below(self) -> slice:
        """The same of ξ."""
        return slice(int(np.searchsorted(self.nodes.omega, THERMAL * self.temperature)) + 1)

    @cached_property
    def real_part(self) -> Array:
        """The matrix from B̃ to Re S = P∫ dε f(−ε) B̃(ε)/(ω − ε)."""
        return self.nodes.retarded(np.diag(expit(self.nodes.omega / self.temperature))).real

    def convolutions(self, spectra: Array) -> tuple[Array, Array]:
        """Δ_c(ω − ω′) f(∓(ω − ω′)) as [(channel, ω′), ω], for ρ and for ξ, from Δ[ε, channel]."""
        n, matrices = len(self.nodes.omega), []
        for sign, part in ((1, self.above), (-1, self.below)):
            kernel = spectra * expit(sign * self.transfers.omega[:, None] / self.temperature)
            pairs = (self._overlaps @ kernel).reshape(n, n, -1)[part, part]
            matrices.append(np.ascontiguousarray(pairs.T.reshape(-1, len(pairs))))
        return matrices[0], matrices[1]

    def binned(self, pairs: Array) -> Array:
        """The spectrum [ε, channel] of weights [ω of ρ, ω′ of ξ, channel] at ε = ω − ω′."""
        n = len(self.nodes.omega)
        whole = np.zeros((n, n, pairs.shape[-1]))
        whole[self.above, self.below] = pairs
        return self._overlaps.T @ whole.reshape(n * n, -1) / self.transfers.weights[:, None]

    @cached_property
    def _overlaps(self) -> csr_array:
        ends = (
            np.pad(g.omega, 1, "reflect", reflect_type="odd") for g in (self.nodes, self.transfers)
        )
        shape = len(self.nodes.omega) ** 2, len(self.transfers.omega)
        return csr_array(overlaps(*ends), shape)
