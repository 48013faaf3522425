"""The cluster in one bath on one mesh: from Γ(ω) to Σ on both axes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qc_core.arrays import Array, Named
from qc_core.green.structure import Structure
from qc_core.solvers.nca.mesh import Mesh
from qc_core.solvers.nca.resolvents import Equations, Resolvents
from qc_core.solvers.nca.space import Space
from qc_core.solvers.problem import REAL_SIGMA, ClusterProblem


@dataclass(frozen=True, eq=False)
class Solved:
    """`bath` is Δ[spin, ε, class] on the mesh's transfers, and `start` a guess of B̃."""

    problem: ClusterProblem
    space: Space
    mesh: Mesh
    bath: Array
    start: Array | None = None

    @cached_property
    def resolvents(self) -> Resolvents:
        problem, space = self.problem, self.space
        hamiltonian = space.elements(space.fock.hamiltonian(level(problem), problem.U))
        equations = Equations(space, self.mesh, hamiltonian, space.channels.spectra(self.bath))
        return equations.solve(self.start)

    @cached_property
    def spectrum(self) -> Array:
        """A[spin, ω, class]. Were its weight 1 + δ, Σ would grow as δ·z."""
        structure, spectrum = self.problem.structure, self.resolvents.spectrum
        total = self.mesh.transfers.weights @ spectrum
        return structure.sandwich(_inverse_root(structure, total)[:, None], spectrum).real

    @cached_property
    def values(self) -> Named:
        """Σ = 𝒢⁻¹ − G⁻¹ takes both functions from their spectra, so it is one on both axes."""
        problem, grid = self.problem, self.mesh.transfers
        spectra, z = np.array([self.bath, self.spectrum]), problem.grid.z
        sigma = self._dyson(z, *grid.transform(spectra, z))
        return {
            "sigma": sigma,
            "green": problem.green(sigma),
            REAL_SIGMA: self.real_sigma(grid.retarded(self.spectrum)),
        } | self.space.fock.observables(self.resolvents.probabilities)

    def real_sigma(self, green: Array) -> Array:
        """The Σ(ω) that gives this G(ω) in this bath."""
        grid = self.mesh.transfers
        return self._dyson(grid.omega[:, None], grid.retarded(self.bath), green)

    @property
    def tail_excess(self) -> float:
        """The share by which Σ₁ of Σ = Σ₀ + Σ₁/z + … exceeds its exact value U² n(1 − n)."""
        problem, grid = self.problem, self.mesh.transfers
        structure, weights = problem.structure, grid.weights
        first, second = (weights * grid.omega**power @ self.spectrum for power in (1, 2))
        variance = structure.trace(second - weights @ self.bath) - structure.trace(first, first)
        n = self.space.fock.electrons @ self.resolvents.probabilities
        exact = problem.U**2 * max(np.mean(n * (1 - n)), 1e-3)
        return float(variance.mean() / exact - 1)

    def _dyson(self, z: Array, hybridisation: Array, green: Array) -> Array:
        problem, structure = self.problem, self.problem.structure
        local = z * structure.identity + problem.mu * structure.charge - problem.hopping[:, None]
        return local - hybridisation - structure.inverse(green)


def level(problem: ClusterProblem) -> Array:
    """t_c − μ + U/2, as [spin, class]."""
    shifted = problem.hopping - problem.mu * problem.structure.charge + problem.hartree
    return problem.symmetrised(shifted[:, None])[:, 0].real


def _inverse_root(structure: Structure, f: Array) -> Array:
    levels, vectors = np.linalg.eigh(structure.to_blocks(f))
    return structure.from_blocks(
        vectors / np.sqrt(levels[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
    ).real
