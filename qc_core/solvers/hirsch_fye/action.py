"""The sum that is sampled, on L time slices a step Δτ = β/L apart.

With a field s = ±1 on each site and slice, and cosh α = exp(Δτ|U|/2),

    exp(−Δτ U (n↑ − ½)(n↓ − ½)) ∝ Σ_s exp(αs (n↑ − ½) ∓ αs (n↓ − ½)),    ∓ for U ≷ 0.

So row i of a matrix feels a potential v_i = ±αs. The Hartree part goes into g = (𝒢⁻¹ − U/2)⁻¹, and
with γ = exp(v) − 1 a configuration has the weight and the Green function

    Π det(1 + gγ) exp(−Σv/2),    G = (1 + gγ)⁻¹ g (1 + γ).

The product is over the two spins. In Nambu's space there is one matrix, in which a field has two
legs: an electron and a hole. Equal times mean τ = 0⁻, so the diagonal of G is the occupation.
"""

from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array, Ints
from qc_core.solvers.problem import ClusterProblem
from qc_core.solvers.sampling.weights import is_square


class Action(NamedTuple):
    """A cluster problem as the kernels read it. Rows run over slices, then sites, then legs."""

    bare: Array  # g(τ_l) from τ = 0⁻, [matrix, l, class]
    coupling: Array  # v/s, [matrix, leg]
    tanh: float  # of α
    channel: int  # that the fields couple to: 0 for the spin, 1 for the charge
    twin: int  # if one matrix stands for both spins, n↓ − ½ = twin × (n↑ − ½); otherwise 0
    floor: float  # of the boost ρ: about its value if every state lay at the edge of the band
    pair_class: Ints  # of the rows of one slice

    @property
    def n_slices(self) -> int:
        return int(self.bare.shape[1])

    @property
    def legs(self) -> int:
        return int(self.coupling.shape[1])

    @property
    def n_sites(self) -> int:
        return len(self.pair_class) // self.legs

    @property
    def n_rows(self) -> int:
        return self.n_slices * len(self.pair_class)

    @property
    def n_waves(self) -> int:
        """The rows of a chain's border."""
        return 2 * len(self.pair_class)


def discretise(problem: ClusterProblem, n_slices: int) -> Action:
    structure, grid, U = problem.structure, problem.grid, problem.U
    alpha = 2 * np.arctanh(np.sqrt(np.tanh(abs(U) * grid.beta / n_slices / 4)))
    down = -1 if U > 0 else 1
    twin = down * is_square(problem)
    signs = [[1, -down]] if structure.nambu else [[1]] if twin else [[1], [down]]
    bare = grid.to_times(problem.green(problem.hartree), n_slices)
    bare[:, 0] += structure.identity
    order = np.arange(structure.n_sites).reshape(-1, structure.cluster_size).T.ravel()
    return Action(
        bare[np.arange(len(signs)) % len(bare)],
        alpha * np.array(signs, float),
        float(np.tanh(alpha)),
        int(U <= 0),
        twin,
        float(np.sqrt(2 * structure.n_sites) / np.hypot(np.pi, grid.beta * grid.energy_scale)),
        np.ascontiguousarray(structure.pair_class[np.ix_(order, order)], np.int64),
    )


def bare_matrices(action: Action) -> Array:
    """g[matrix, i, j]."""
    slices = np.arange(action.n_slices)
    blocks = action.bare[..., action.pair_class]
    both_ways = np.concatenate([blocks, -blocks], axis=1)  # antiperiodic, for negative lags
    square = both_ways[:, slices[:, None] - slices].swapaxes(2, 3)
    return square.reshape(-1, action.n_rows, action.n_rows)


def potentials(action: Action, fields: Array) -> Array:
    """v[matrix, row] of some fields."""
    return (fields[:, None] * action.coupling[:, None]).reshape(len(action.coupling), -1)
