"""What symmetry says of a configuration's weight, a determinant for each spin."""

import numpy as np

from qc_core.green.images import spin_flip
from qc_core.solvers.problem import ClusterProblem


def is_square(problem: ClusterProblem) -> bool:
    """Whether det↓ = ±det↑, so that one matrix serves and the weight is positive."""
    if problem.structure.nambu:
        return False
    return problem.particle_hole is not None if problem.U > 0 else len(problem.hopping) == 1


def is_polarised(problem: ClusterProblem) -> bool:
    """Whether repulsion forms moments, and the bath tells their two directions apart."""
    if not problem.structure.nambu:
        return problem.U > 0 and len(problem.hopping) == 2
    return problem.U > 0 and not spins_alike(problem)


def spins_alike(problem: ClusterProblem) -> bool:
    return np.allclose(spin_flip(problem.structure)(problem.inverse_weiss), problem.inverse_weiss)
