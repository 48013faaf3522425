"""From a cluster problem's Γ to the levels of all families, and from those to a bath."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qc_core.arrays import Array, Ints, Named
from qc_core.green.structure import Structure
from qc_core.solvers.bath.discrete import Bath, Multiplet
from qc_core.solvers.bath.families import Family, families_of
from qc_core.solvers.bath.fit import Fit
from qc_core.solvers.bath.normal import Normal
from qc_core.solvers.bath.ordered import OrderedFit
from qc_core.solvers.bath.sizes import allows, shares
from qc_core.solvers.bath.weights import band_width, weights_of
from qc_core.solvers.problem import ClusterProblem

CLOSED = 1e-4  # a channel with less of Γ than this does not reach the lattice
IDLE = 1e-7  # a site whose V is less than this, in widths of the band, is left out
FAINTEST = 0.015  # the same at T = 0 of a site that is as near to μ; half of π/β_f


@dataclass(frozen=True)
class Fitted:
    bath: Bath
    residual: float  # √χ², relative to that of no bath
    levels: Named  # for the next fit to start from: [level, ε or a] of each family
    split: tuple[int, ...]  # the sites of each family


def fit_bath(
    problem: ClusterProblem, count: int, normal: Normal, earlier: Named | None = None
) -> Fitted:
    """The `count` sites that imitate Γ best, starting also from the `earlier` fit's levels.

    They are first fitted to the part of Γ with the `normal` state's symmetry.
    """
    if not allows(normal.structure, count, normal.particle_hole):
        normal = normal._replace(particle_hole=None)
    plain = normal.problem(problem)
    kept = [p for p in normal.permutations if _keeps(problem.structure, p)]
    bath, levels, split = _fit_families(plain, count, kept, earlier or {})
    chosen, weights = weights_of(plain)
    omega, gamma = problem.grid.omega[chosen], problem.hybridisation[:, chosen]
    if plain is not problem and len(bath):
        bath = OrderedFit(bath, normal, problem, chosen, weights).best()
    metric = np.sqrt(weights[:, None] * problem.structure.multiplicity)
    misfit = bath.poles(problem.structure, 0 * problem.hopping)(1j * omega) - gamma
    residual = np.linalg.norm(metric * misfit) / (np.linalg.norm(metric * gamma) or 1)
    return Fitted(bath, float(residual), levels, split)


def _keeps(structure: Structure, permutation: Ints) -> bool:
    """The bath's partners are chosen for the mirrors that survive the order."""
    moved = np.append(permutation, np.add(permutation, len(permutation)))[: structure.n_sites]
    return np.array_equal(structure.pair_class[np.ix_(moved, moved)], structure.pair_class)


def _fit_families(
    problem: ClusterProblem, count: int, symmetries: Sequence[Ints], earlier: Named
) -> tuple[Bath, Named, tuple[int, ...]]:
    structure, (chosen, weights) = problem.structure, weights_of(problem)
    omega, gamma = problem.grid.omega[chosen], problem.hybridisation[0, chosen]
    metric = np.sqrt(weights[:, None] * structure.multiplicity)
    families = families_of(structure, problem.particle_hole)
    split = shares(families, _channels(problem, families, gamma), count)

    faintest = 0 if problem.grid.temperature else FAINTEST * band_width(problem)
    levels: Named = {}
    multiplets: list[Multiplet] = []
    for index, (family, sites) in enumerate(zip(families, split, strict=True)):
        if sites:
            name = f"levels{index}of{sites}"
            fit = Fit(family, sites, omega, gamma @ family.projector, metric, faintest)
            levels[name] = fit.best(earlier.get(name))
            multiplets += _multiplets(family, sites, levels[name])
    least = (IDLE * band_width(problem)) ** 2
    coupled = [m for m in multiplets if m.residue.max() > least]
    return Bath.of(structure, coupled, symmetries), levels, split


def _channels(problem: ClusterProblem, families: Sequence[Family], gamma: Array) -> list[int]:
    """How many combinations of each family's sites couple to the rest of the lattice."""
    spectral = -gamma.imag.sum(axis=0)
    parts = problem.structure.to_sites(np.array([spectral @ f.projector for f in families]))
    values = np.linalg.eigvalsh(parts)
    return np.count_nonzero(values > CLOSED * np.abs(values).max(), axis=1).tolist()


def _multiplets(family: Family, sites: int, levels: Array) -> Iterator[Multiplet]:
    free, _ = family.levels(sites)
    residues = family.residues(levels[:, 1:])
    for index, (energy, residue) in enumerate(zip(levels[:, 0], residues, strict=True)):
        if family.parity is None or index >= free:
            yield Multiplet(energy, residue, family.partners)
        else:
            yield Multiplet(energy, residue / 2, family.partners)
            yield Multiplet(-energy, family.parity * residue / 2, family.partners)
