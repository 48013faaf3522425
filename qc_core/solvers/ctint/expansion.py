"""The series that is sampled.

With an auxiliary spin s = ±1 at each vertex, the interaction is written as

    U n↑n↓ = (U/2) Σ_s (n↑ − ½ − sδ↑)(n↓ − ½ − sδ↓) + (U/2)(n↑ + n↓) + constant,

with δ↓ = −δ↑ for U > 0 and δ↓ = δ↑ for U < 0. The Hartree part goes into g = (𝒢⁻¹ − U/2)⁻¹, and k
vertices at x_i = (site, τ) have the weight (−U dτ/2)^k det D↑ det D↓, where

    D_σ[i, j] = g_σ(x_i, x_j) − (½ + s_i δ_σ) δ_ij,    M_σ = D_σ⁻¹.

In Nambu's space n↓ − ½ is minus that of a hole. A vertex then has two legs in one matrix D, an
electron with the spin s and a hole with s sign U, and the weight is (U dτ/2)^k det D.
"""

from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.green.bosonic import Bosonic
from qc_core.solvers.ctint.table import TICKS, Cells, tabulate
from qc_core.solvers.problem import ClusterProblem
from qc_core.solvers.sampling.weights import is_square, spins_alike


class Expansion(NamedTuple):
    """A cluster problem as the kernels read it. `bath` counts the spins that differ in g."""

    cells: Cells
    table: Array  # g, [bath, row, 4]
    equal_time: Array  # g(0⁻), [bath, site, site]
    delta: Array  # δ_σ for each matrix M that is kept: one, when the determinants are equal
    coupling: float  # the weight of a vertex placed at random, ±UβNc; positive for a square
    legs: int  # the rows of M that a vertex has
    mirror: Array  # ε_x when M↓ = −ε M↑ᵀ ε; otherwise empty
    pair_class: Array
    lags: Array  # the τ of the dynamic correlations, in ticks
    lagged: Array  # g(τ) and g(−τ) there, [bath, sign, τ, class]

    @property
    def squared(self) -> bool:
        """Whether one determinant stands for both spins."""
        return len(self.delta) == self.legs == 1

    @property
    def n_sites(self) -> int:
        return len(self.pair_class) // self.legs


def bare_green(problem: ClusterProblem) -> Array:
    """g, [spin, ω, class]."""
    return problem.green(problem.hartree)


def is_positive(problem: ClusterProblem) -> bool:
    """Whether δ is not needed for the sign. With pairs the weight is a sum of squares."""
    if not problem.structure.nambu:
        return is_square(problem)
    if problem.U > 0:
        return problem.particle_hole is not None
    return spins_alike(problem)


def expand(problem: ClusterProblem, g: Array, delta: float, dtype: type) -> Expansion:
    structure, grid, U = problem.structure, problem.grid, problem.U
    cells = Cells.of(structure.pair_class, grid)
    square, times = is_square(problem), Bosonic.of(grid)
    mirror = problem.particle_hole if square and U > 0 else np.zeros(0)
    g, volume = g[:1] if square else g, grid.beta * structure.cluster_size
    return Expansion(
        cells,
        tabulate(g, grid, cells).astype(dtype),
        np.ascontiguousarray(structure.to_sites(grid.sum(g))),
        delta * np.array([1.0] if square or structure.nambu else [1.0, -np.sign(U)]),
        float((abs(U) if square else U if structure.nambu else -U) * volume),
        1 + int(structure.nambu),
        np.array(mirror, dtype),
        np.ascontiguousarray(structure.pair_class, np.uint32),
        np.rint(times.tau / grid.beta * TICKS).astype(np.int64),
        np.ascontiguousarray(times.both_ways(g), dtype),
    )
