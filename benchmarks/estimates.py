"""The estimates of `qcluster check` beside what points cost. Run it on an idle machine."""

from typing import Any

import qc_core
from benchmarks.common import in_processes, peak_megabytes, print_table
from qc_core.campaign.estimates import solve_cost, vertex_cost

# Lattice, cluster, U, T and solver.error, at half filling. None of them entered the fit.
CASES = [
    ("square", 1, 5, 0.15, 0.003),
    ("square", 4, 5, 0.3, 0.01),
    ("square", 8, 6, 0.2, 0.01),
    ("square", 10, 3, 0.1, 0.003),
    ("square", 18, 7, 0.6, 0.02),
    ("square", 36, 4, 0.2, 0.01),
    ("cubic", 4, 6, 0.4, 0.005),
    ("chain", 6, 3, 0.2, 0.005),
]


def compare(case: tuple[str, int, float, float, float]) -> dict[str, Any]:
    lattice, cluster, U, T, error = case
    point = qc_core.point(
        model={"lattice": lattice, "U": U},
        temperature=T,
        cluster=cluster,
        solver={"error": error},
        susceptibilities=["antiferro"],
    )
    solution = qc_core.solve(point)
    seconds = solution.attrs["cpu_seconds"], qc_core.vertex(solution).attrs["cpu_seconds"]
    solve, vertex = solve_cost(point), vertex_cost(point)
    return {
        "Lattice, Nc, U, T, error": ", ".join(map(str, case)),
        "Solve, s": seconds[0],
        "Estimate": solve.seconds,
        "Vertex, s": seconds[1],
        "Estimate ": vertex.seconds,
        "Peak MB": peak_megabytes(),
        "Estimate  ": vertex.megabytes,
    }


if __name__ == "__main__":
    print_table("Estimates", in_processes(compare, CASES, workers=1, fresh=True))
