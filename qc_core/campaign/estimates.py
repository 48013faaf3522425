"""What a point will cost, from its parameters alone. Cheap enough for thousands of points."""

from dataclasses import dataclass

from qc_core.campaign.points import Point

# A job that has loaded the numerical stack and the kernels.
BASE_MEGABYTES = 300


@dataclass(frozen=True)
class Cost:
    seconds: float  # of CPU time, over all the stage's cores and jobs; at most its budget
    megabytes: float  # of one job


def solve_cost(point: Point) -> Cost:
    order = mean_order(point)
    sweep = (0.5 + 8e-5 * order**2) * order * 1e-6
    seconds = min(0.8 + 4000 * sweep, 60 * point.solver.max_minutes) if order else 0.1
    return Cost(seconds, BASE_MEGABYTES + point.solver.cores * 1e-4 * order**2)


def vertex_cost(point: Point) -> Cost:
    solve = solve_cost(point)
    return Cost(min(3 * solve.seconds, 60 * point.vertex.max_minutes), 1.5 * solve.megabytes)


def mean_order(point: Point) -> float:
    return 0.15 * abs(point.model.U) * point.build_cluster().n_sites / point.temperature
