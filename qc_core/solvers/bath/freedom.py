"""The changes of a normal bath that an ordered state's symmetry allows.

Over electrons ↑ and holes ↓, every symmetry of the normal state takes the one-body matrix M of
cluster and bath to ±O M Oᵀ, with an orthogonal O. V keeps them all, as the tail V Vᵀ/z of the
lattice's Γ does. E keeps those that the ordered state keeps.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from qc_core.arrays import Array
from qc_core.solvers.bath.discrete import Bath, action
from qc_core.solvers.bath.normal import Normal, doubled
from qc_core.solvers.problem import ClusterProblem

# What acts on the spinor, and its sign: nothing, c → ic, a spin flip, and both.
SPINOR = [
    (np.eye(2), 1),
    (np.diag([1.0, -1]), 1),
    (np.array([[0.0, 1], [-1, 0]]), -1),
    (np.array([[0.0, 1], [1, 0]]), -1),
]


class Symmetry(NamedTuple):
    """With the sign −1, Γ(z) also turns into −Γ(−z)."""

    on_cluster: Array
    on_bath: Array
    sign: int


def freedom(bath: Bath, normal: Normal, problem: ClusterProblem) -> tuple[Array, Array]:
    """Orthonormal bases [change, i, j] for the V of one spin, and for E."""
    moves, b = list(_moves(bath, normal)), len(bath)
    real, imaginary = np.random.default_rng(0).normal(size=(2, *problem.hopping[:, None].shape))
    generic = doubled(problem.structure, problem.symmetrised(real + 1j * imaginary))
    whole = (
        Symmetry(np.kron(spinor, move.on_cluster), np.kron(spinor, move.on_bath), sign * move.sign)
        for move, (spinor, sign) in product(moves, SPINOR)
    )
    kept = [s._replace(on_cluster=s.on_bath) for s in whole if _keeps(s, generic)]
    units = np.eye(4 * b * b).reshape(-1, 2 * b, 2 * b)
    symmetric = (units + units.swapaxes(1, 2))[np.tri(2 * b, dtype=bool).ravel()]
    couplings = np.eye(bath.couplings[0].size).reshape(-1, *bath.couplings[0].shape)
    return _invariant(couplings, moves), _invariant(symmetric, kept)


def _moves(bath: Bath, normal: Normal) -> Iterator[Symmetry]:
    """The symmetries of one spin: permutations, each also with particles and holes exchanged."""
    unit = np.eye(normal.structure.n_sites)
    exchanges = [(unit, 1)]
    if normal.particle_hole is not None:
        exchanges.append((normal.particle_hole * unit, -1))
    for permutation, (signs, sign) in product(np.unique(normal.permutations, axis=0), exchanges):
        move = signs[:, permutation]
        yield Symmetry(move, action(bath.energies[0], bath.couplings[0], move, sign), sign)


def _keeps(symmetry: Symmetry, f: Array) -> bool:
    turn = symmetry.on_cluster
    return np.allclose(turn @ f @ turn.T, f if symmetry.sign > 0 else -f.conj())


def _invariant(matrices: Array, group: Sequence[Symmetry]) -> Array:
    """A basis of what the group leaves of `matrices`."""
    means = np.mean([sign * left @ matrices @ right.T for left, right, sign in group], axis=0)
    return orth(means.reshape(len(means), -1).T, 1e-6).T.reshape(-1, *matrices.shape[1:])
