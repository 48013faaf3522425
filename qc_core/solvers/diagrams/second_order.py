"""The first two orders of Σ, from lines G[spin, τ, class].

    Σ_σ,xy(τ) = U n_x,−σ δ_xy δ(τ) − U² G_σ,xy(τ) G_−σ,xy(τ) G_−σ,yx(−τ)

In Nambu's space the electron and the hole of a site take the place of its spins. They attract by
−U, the first two lines become a 2×2 determinant, and n and the last line become adjugates.
"""

import numpy as np

from qc_core.arrays import Array, Ints
from qc_core.green.compact import backwards
from qc_core.green.structure import Structure


def first_order(structure: Structure, lines: Array) -> Array:
    """Σ/U as [spin, class]."""
    filled = -lines[:, -1]
    if not structure.nambu:
        return filled[::-1] * structure.identity
    (i, j), (other_i, other_j) = structure.representatives, _partners(structure)
    adjugate = filled[:, structure.pair_class[other_i, other_j]] * (1.0 * (i == j) - (other_i == j))
    return structure.identity - structure.holes - adjugate


def second_order(structure: Structure, lines: Array) -> Array:
    """Σ(τ)/U²."""
    if not structure.nambu:
        return -lines * lines[::-1] * backwards(lines[::-1])
    (i, j), (other_i, other_j) = structure.representatives, _partners(structure)
    opposite, left, right = (
        lines[..., structure.pair_class[pair]]
        for pair in ((other_i, other_j), (other_i, j), (i, other_j))
    )
    return -(lines * opposite - left * right) * backwards(opposite)


def _partners(structure: Structure) -> Ints:
    """The hole of each electron among the representatives, and the electron of each hole."""
    return np.mod(structure.representatives + structure.cluster_size, structure.n_sites)
