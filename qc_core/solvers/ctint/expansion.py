"""The series that is sampled.

With an auxiliary spin s = ±1 at each vertex, the interaction is written as

    U n↑n↓ = (U/2) Σ_s (n↑ − ½ − sδ↑)(n↓ − ½ − sδ↓) + (U/2)(n↑ + n↓) + constant,

with δ↓ = −δ↑ for U > 0 and δ↓ = δ↑ for U < 0. The Hartree part goes into g = (𝒢⁻¹ − U/2)⁻¹, and k
vertices at x_i = (site, τ) have the weight (−U dτ/2)^k det D↑ det D↓, where

    D_σ[i, j] = g_σ(x_i, x_j) − (½ + s_i δ_σ) δ_ij,    M_σ = D_σ⁻¹.
"""

from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.green.bosonic import Bosonic
from qc_core.solvers.ctint.table import TICKS, Cells, tabulate
from qc_core.solvers.problem import ClusterProblem


class Expansion(NamedTuple):
    """A cluster problem as the kernels read it. `bath` counts the spins that differ in g."""

    cells: Cells
    table: Array  # g, [bath, row, 4]
    equal_time: Array  # g(0⁻), [bath, site, site]
    delta: Array  # δ_σ for each matrix M that is kept: one, when the determinants are equal
    coupling: float  # the weight of a vertex placed at random, −UβNc; |U|βNc for one matrix
    mirror: Array  # ε_x when M↓ = −ε M↑ᵀ ε; otherwise empty
    pair_class: Array
    lags: Array  # the τ of the dynamic correlations, in ticks
    lagged: Array  # g(τ) and g(−τ) there, [bath, sign, τ, class]


def bare_green(problem: ClusterProblem) -> Array:
    """g, [spin, ω, class]."""
    return problem.green(problem.hartree)


def is_square(problem: ClusterProblem) -> bool:
    """Whether det D↓ = ±det D↑, so that the weight is positive for every δ."""
    if problem.structure.nambu:
        return False
    return problem.particle_hole is not None if problem.U > 0 else len(problem.hopping) == 1


def expand(problem: ClusterProblem, g: Array, delta: float, dtype: type) -> Expansion:
    structure, grid, U = problem.structure, problem.grid, problem.U
    cells = Cells.of(structure.pair_class, grid)
    square, times = is_square(problem), Bosonic.of(grid)
    mirror = problem.particle_hole if square and U > 0 else np.zeros(0)
    g = g[:1] if square else g
    return Expansion(
        cells,
        tabulate(g, grid, cells).astype(dtype),
        np.ascontiguousarray(structure.to_sites(grid.sum(g))),
        delta * np.array([1.0] if square else [1.0, -np.sign(U)]),
        float((abs(U) if square else -U) * grid.beta * structure.n_sites),
        np.array(mirror, dtype),
        np.ascontiguousarray(structure.pair_class, np.uint32),
        np.rint(times.tau / grid.beta * TICKS).astype(np.int64),
        np.ascontiguousarray(times.both_ways(g), dtype),
    )
