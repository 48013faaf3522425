"""The solver of a point. campaign/solvers.py says what each kind can do."""

from collections.abc import Callable

from qc_core.campaign.hilbert import USUAL_BROADENING, bath_sites, normal_symmetry
from qc_core.campaign.points import Point
from qc_core.campaign.stages.resumable import ResumableRun
from qc_core.embedding.coarse_graining import Embedding
from qc_core.solvers.ctint import InteractionExpansion
from qc_core.solvers.ed.diagonalisation import Means
from qc_core.solvers.ed.solver import ExactDiagonalisation
from qc_core.solvers.problem import Solver


def solver_for(point: Point, embedding: Embedding, run: ResumableRun) -> Solver:
    return FACTORIES[point.solver.kind](point, embedding, run)


def _interaction_expansion(point: Point, embedding: Embedding, run: ResumableRun) -> Solver:
    return InteractionExpansion(run.stream(), chains=run.cores)


def _diagonalisation(point: Point, embedding: Embedding, run: ResumableRun) -> Solver:
    means, eta = Means(run.cores, None, run.between_pieces), USUAL_BROADENING * point.unit
    return ExactDiagonalisation(bath_sites(point), normal_symmetry(point), means, eta)


FACTORIES: dict[str, Callable[[Point, Embedding, ResumableRun], Solver]] = {
    "ctqmc": _interaction_expansion,
    "ed": _diagonalisation,
}
