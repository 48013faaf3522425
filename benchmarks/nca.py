"""The NCA: its cost, the error of its mesh, how far it is from Monte Carlo, and its T_N."""

from typing import Any

import numpy as np

import qc_core
from benchmarks.common import peak_megabytes, print_table, run_parts
from benchmarks.crossing import neel_temperature
from qc_core.campaign.estimates import solve_cost
from qc_core.campaign.points import Point, model_of
from qc_core.campaign.stages.common import embedding_of
from qc_core.clock import cpu_seconds
from qc_core.embedding.loop import Loop
from qc_core.solvers.nca.mesh import Spacing
from qc_core.solvers.nca.solver import NonCrossing, precompile
from qc_core.solvers.problem import BIAS

Case = tuple[str, int | str, float, float, float, str]  # method, cluster, U, density, T, order

TARGET_SECONDS = 300
COSTS: list[Case] = [
    ("dca", 1, 12, 0.95, 0.1, "none"),
    ("dca", "2x2", 12, 1, 0.1, "none"),
    ("dca", "2x2", 12, 0.95, 0.1, "none"),
    ("cdmft", "2x2", 12, 0.95, 0.1, "none"),
    ("dca", "2x2", 4, 1, 0.17, "antiferro"),
    ("dca", "2x2", 12, 0.81, 0.047, "d-wave"),
]
MESHES: list[Case] = [
    ("dca", 1, 8, 0.9, 0.2, "none"),
    ("dca", 1, 50, 0.9, 0.3, "none"),
    ("dca", 1, 4, 1, 0.3, "antiferro"),
    ("dca", 1, 4, 1, 0.343, "antiferro"),
    ("dca", "2x2", 12, 1, 0.1, "none"),
    ("dca", "2x2", 12, 0.95, 0.1, "none"),
]
AGAINST_QMC: list[Case] = [
    ("dca", cluster, U, density, U / 8, "none")
    for cluster, density in ((1, 1), ("2x2", 0.9))
    for U in (4, 8, 16, 32)
]
NEEL = [(4, False), (4, True), (3, False), (12, False)]


def point_of(case: Case, **solver: Any) -> Point:
    method, cluster, U, density, T, order = case
    return qc_core.point(
        model={"lattice": "square", "U": U, "density": density},
        solver={"kind": "nca"} | solver,
        method=method,
        cluster=cluster,
        temperature=T,
        order=order,
    )


def label(case: Case) -> dict[str, str]:
    return {"Method, cluster, U, density, T, order": ", ".join(map(str, case))}


def cost(case: Case) -> dict[str, Any]:
    began = cpu_seconds()
    attrs = qc_core.solve(point := point_of(case)).attrs
    seconds = cpu_seconds() - began
    return label(case) | {
        "Blocks, largest": f"{attrs['solver_blocks']:.0f}, {attrs['solver_largest_block']:.0f}",
        "Nodes": attrs["solver_nodes"],
        "Iterations": attrs["iterations"],
        "CPU s": seconds,
        "Estimate": solve_cost(point).seconds,
        "Peak MB so far": peak_megabytes(),
        "Within the target": attrs["status"] == "converged" and seconds < TARGET_SECONDS,
    }


def converged(point: Point, fineness: float) -> dict[str, Any]:
    embedding = embedding_of(point)
    grid, cluster = embedding.grid, embedding.method.cluster
    spacing = Spacing(grid.temperature, grid.energy_scale, cluster.lattice.half_bandwidth, fineness)
    loop = Loop(embedding, model_of(point), NonCrossing(spacing, cluster.n_sites))
    for _ in range(200):
        if (sample := loop.iterate(1, 0.7)).residual < 1e-5:
            return sample.values
    raise RuntimeError(f"{point.id} does not converge")


def mesh(case: Case) -> dict[str, Any]:
    """The usual mesh's error, as 4/3 of its distance from one twice as fine, and its error bar."""
    usual, fine = (converged(point_of(case), fineness) for fineness in (1, 2))
    row = label(case)
    for name in ("sigma", "mu", "double_occupancy", "energy", "order"):
        row[name] = ""
        if BIAS.format(name) in usual:
            found = (4 / 3 * (fine[name] - usual[name]), usual[BIAS.format(name)])
            miss, bar = (np.abs(f[:, 0] if name == "sigma" else f).max() for f in found)
            row[name] = f"{miss:.1e} ({bar:.1e})"
    return row


def against_qmc(case: Case) -> dict[str, Any]:
    nca = qc_core.solve(point_of(case))
    qmc = qc_core.solve(point_of(case, kind="ctqmc", error=0.005 * case[2], max_minutes=0.4))
    green, error, own = (f.values[0] for f in (qmc["green"], qmc["green_err"], nca["green"]))
    miss, noise = (np.linalg.norm(f) / np.linalg.norm(green) for f in (own - green, error))
    row = label(case) | {"G(iω₀) is off by": f"{miss:.1%} ± {noise:.1%}"}
    for name in ("double_occupancy", "energy"):
        exact = f"{qmc[name].item():.4f} ± {qmc[f'{name}_err'].item():.4f}"
        row[f"{name}: NCA, QMC"] = f"{nca[name].item():.4f}, {exact}"
    return row | {"Excess of Σ₁": f"{nca.attrs['solver_tail_excess']:.0%}"}


def neel(case: tuple[float, bool]) -> dict[str, Any]:
    return {"U": case[0], "One crossing": case[1], "T_N": f"{neel_temperature(*case):.4f}"}


PARTS = {
    "cost": lambda: print_table("Cost, with the normal state beside an order", map(cost, COSTS)),
    "mesh": lambda: print_table("Error of the mesh (and its error bar)", map(mesh, MESHES)),
    "qmc": lambda: print_table("Against Monte Carlo", map(against_qmc, AGAINST_QMC)),
    "neel": lambda: print_table("One site in imaginary time", map(neel, NEEL)),
}

if __name__ == "__main__":
    precompile()
    run_parts(__doc__, PARTS)
