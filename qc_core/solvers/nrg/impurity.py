"""The cluster problem in the orbitals that have a bath each, and one run of the NRG on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.green.matsubara import Matsubara
from qc_core.green.structure import Structure
from qc_core.solvers.nrg import discretisation
from qc_core.solvers.nrg.cluster import Cluster, orbitals
from qc_core.solvers.nrg.density_matrix import correlators
from qc_core.solvers.nrg.discretisation import Star
from qc_core.solvers.nrg.histogram import Histogram
from qc_core.solvers.nrg.shells import Link, diagonalise
from qc_core.solvers.nrg.spin import Spin
from qc_core.solvers.problem import ClusterProblem

COLDEST = 1e-5  # in energy scales: the temperature that stands for T = 0
DEPTH = 4  # the chains end this far below the temperature
MATCHED = 0.4  # the least distance in ln ω between the frequencies at which the bath is tuned


class Run(NamedTuple):
    """One iterative diagonalisation."""

    ratio: float  # Λ
    twists: tuple[float, ...]  # z of each chain
    kept_states: int


def temperature_of(grid: Matsubara) -> float:
    return grid.temperature or COLDEST * grid.energy_scale


def to_orbitals(structure: Structure, f: Array) -> Array:
    """From [..., class] to [..., orbital]."""
    waves = orbitals(structure.n_sites)
    return np.einsum("ki,...ij,kj->...k", waves, structure.to_sites(f), waves)


def from_orbitals(structure: Structure, f: Array) -> Array:
    waves = orbitals(structure.n_sites)
    return structure.from_sites(np.einsum("ki,...k,kj->...ij", waves, f, waves))


@dataclass(frozen=True, eq=False)
class Impurity:
    problem: ClusterProblem

    def solve(
        self, run: Run, histogram: Histogram, tick: Callable[[], None]
    ) -> tuple[Array, Array]:
        """What `correlators` gives."""
        problem = self.problem
        levels = to_orbitals(problem.structure, problem.hopping).real - problem.mu + problem.U / 2
        cluster = Cluster(Spin(len(levels) == 1), levels, problem.U)
        shells = diagonalise(cluster, self._links(run), run.kept_states, tick)
        found = correlators(cluster, shells, temperature_of(problem.grid), histogram, tick)
        return _with_mirror_image(problem, *found)

    def star(self, spin: int, orbital: int, ratio: float, twist: float) -> Star:
        problem = self.problem
        assert problem.real, "the NRG needs the bath on the real axis"
        if problem.isolated:
            return Star(np.zeros(0), np.zeros(0))
        bath = to_orbitals(problem.structure, problem.real.hybridisation)[spin, :, orbital]
        span = max(DEPTH * problem.grid.energy_scale / temperature_of(problem.grid), DEPTH**2)
        count = 1 + int(np.ceil(np.log(span) / np.log(ratio)))
        spectrum = np.maximum(-bath.imag, 0) / np.pi
        first = discretisation.star(problem.real.grid.omega, spectrum, ratio, twist, count)
        z, target = self._target
        return discretisation.tuned(first, z, target[spin, :, orbital])

    @cached_property
    def _target(self) -> tuple[Array, Array]:
        """Some of the imaginary frequencies, and Γ[spin, ω, orbital] there."""
        grid = self.problem.grid
        rungs = np.log(np.minimum(grid.omega, 10 * grid.energy_scale) / grid.omega[0]) // MATCHED
        some = np.unique(rungs, return_index=True)[1]
        bath = to_orbitals(self.problem.structure, self.problem.hybridisation[:, some])
        return 1j * grid.omega[some], bath

    def _links(self, run: Run) -> list[Link]:
        """The baths interleaved, so that the strongest coupling that is left always comes next.

        One bath is a plain chain, which keeps particle-hole symmetry. Two have too many orbitals
        at high energies for that, and the highest levels stay spokes.
        """
        ranked: list[tuple[float, Link]] = []
        for orbital, twist in enumerate(run.twists):
            spins = range(len(self.problem.hopping))
            stars: Sequence[Star] = [self.star(s, orbital, run.ratio, twist) for s in spins]
            if len(run.twists) > 1:
                high, stars = zip(*map(discretisation.split, stars), strict=True)
                spokes = self._padded([(own.energies, np.sqrt(own.weights)) for own in high])
                ranked += [
                    (v.max(), Link(orbital, e, v, True)) for e, v in zip(*spokes, strict=True)
                ]
            levels, hoppings = self._padded([discretisation.chain(own) for own in stars])
            for n, level in enumerate(levels):
                ranked.append((hoppings[n:].max(), Link(orbital, level, hoppings[n])))
        return [link for _, link in sorted(ranked, key=lambda pair: -pair[0])]

    def _padded(self, spins: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
        """Levels and hoppings as [orbital, spin]. A spin that has fewer gets idle, empty ones."""
        shape = max(len(own) for own, _ in spins), len(spins)
        levels, hoppings = np.full(shape, 2 * self.problem.grid.energy_scale), np.zeros(shape)
        for spin, (level, hopping) in enumerate(spins):
            levels[: len(level), spin], hoppings[: len(level), spin] = level, hopping
        return levels, hoppings


def _with_mirror_image(problem: ClusterProblem, poles: Array, means: Array) -> tuple[Array, Array]:
    """Particle-hole symmetry makes of one run another, in which two chains swap their twists."""
    if (signs := problem.particle_hole) is None:
        return poles, means
    image = poles[::-1, :: signs[0] * signs[-1], :, ::-1] * np.array([1, -1, 1])[:, None]
    density, double, *correlations = means
    return (poles + image) / 2, np.array([1, double + (1 - density) / 2, *correlations])
