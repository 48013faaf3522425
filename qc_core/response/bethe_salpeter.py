"""The coarse-grained Bethe-Salpeter equation.

The lattice takes its irreducible vertex from the cluster, so χ̄⁻¹ = χ_c⁻¹ + Δ with
Δ = χ̄₀⁻¹ − χ_c0⁻¹. The measured χ_c is noisy and can be singular, so it is never inverted:

    χ̄ = χ_c (1 + Δ χ_c)⁻¹.
"""

from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array


class Response(NamedTuple):
    chi: float  # of the order parameter; meaningless past a transition
    eigenvalue: float  # λ


def solve(cluster_chi: Array, cluster_bubble: Array, lattice_bubble: Array) -> Response:
    """χ, and the leading eigenvalue λ of 1 − χ̄₀χ̄⁻¹, in a basis that ends with the order parameter.

    The eigenvalues of χ̄₀⁻¹χ̄ are 1/(1 − λ). One turns negative through infinity at a transition,
    but through zero where the vertex diverges. Only the first kind makes 1 + Δχ_c singular, so
    that matrix tells them apart.
    """
    inverse_bubble = np.linalg.inv(lattice_bubble)
    denominator = (
        np.eye(len(cluster_chi)) + (inverse_bubble - np.linalg.inv(cluster_bubble)) @ cluster_chi
    )
    chi = np.linalg.solve(denominator.T, cluster_chi).T
    enhancements = np.linalg.eigvals(inverse_bubble @ chi)
    leading = enhancements.real.max()
    poles = np.linalg.eigvals(denominator)
    crossed = np.count_nonzero((poles.real < 0) & (poles.imag == 0))
    if crossed:  # of the branches that came through infinity, the first has come furthest
        leading = np.sort(enhancements.real)[crossed - 1]
    return Response(float(chi[-1, -1]), float(1 - 1 / leading))
