"""What an order costs: a sweep in an ordered state over one in the doped normal state.

Each has its own self-consistent bath. The cases take turns, as the machine's speed wanders.
"""

from typing import Any

import numpy as np

import qc_core
from benchmarks.common import print_table, run_parts
from qc_core.campaign.points import model_of
from qc_core.campaign.stages.common import embedding_of
from qc_core.clock import cpu_seconds
from qc_core.embedding.loop import Loop
from qc_core.solvers.ctint import InteractionExpansion
from qc_core.solvers.problem import ClusterProblem

ORDERS = ("none", "antiferro", "d-wave", "antiferro+d-wave")
CASES = [("2x2", 4, 0.2), ("2x2", 6, 0.06), ("4x4", 4, 0.1)]  # cluster, U, T
DENSITY = 0.95
ROUNDS = 5


class Remembering(InteractionExpansion):
    problem: ClusterProblem

    def measure(self, problem: ClusterProblem, effort: float) -> dict:
        self.problem = problem
        return super().measure(problem, effort)


def settled(cluster: str, U: float, temperature: float, order: str) -> Remembering:
    model = {"lattice": "square", "U": U, "density": DENSITY}
    point = qc_core.point(model=model, cluster=cluster, temperature=temperature, order=order)
    solver = Remembering(np.random.default_rng(0))
    loop = Loop(embedding_of(point), model_of(point), solver)
    for _ in range(8):
        loop.iterate(1, 0.7)
    return solver


def timed(solver: Remembering) -> tuple[float, float]:
    """The CPU seconds of a sweep with its measurements, and the mean order."""
    before, began = float(solver.settings()["sweeps"]), cpu_seconds()
    sums = solver.measure(solver.problem, 4)
    seconds = (cpu_seconds() - began) / (float(solver.settings()["sweeps"]) - before)
    return seconds, float(solver.conclude(solver.problem, sums).values["expansion_order"])


def sweep_costs(case: tuple[str, float, float]) -> dict[str, Any]:
    solvers = [settled(*case, order) for order in ORDERS]
    seconds, orders = np.median([[timed(s) for s in solvers] for _ in range(ROUNDS)], axis=0).T
    return {
        "Cluster, U, T": ", ".join(map(str, case)),
        "Mean orders": f"{orders.min():.0f} to {orders.max():.0f}",
        "Normal, ms a sweep": 1e3 * seconds[0],
        **dict(zip(ORDERS[1:], seconds[1:] / seconds[0], strict=True)),
    }


def sweeps() -> None:
    print_table(f"A sweep over a normal one, at density {DENSITY}", map(sweep_costs, CASES))


if __name__ == "__main__":
    run_parts(__doc__, {"sweeps": sweeps})
