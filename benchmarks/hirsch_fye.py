"""Hirsch-Fye: its cost, what the extrapolation leaves, other solvers' numbers, its error bars."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

import qc_core
from benchmarks.common import gemm_rate, peak_megabytes, print_table, run_parts
from benchmarks.validate import DCA_PLUS_PLUS, ours, row
from qc_core.campaign.estimates import solve_cost
from qc_core.campaign.points import Point
from qc_core.campaign.report.wording import with_error
from qc_core.green.matsubara import Matsubara
from qc_core.green.structure import Structure
from qc_core.solvers.hirsch_fye import steps
from qc_core.solvers.hirsch_fye.estimators import estimate
from qc_core.solvers.problem import ClusterProblem
from tests.exact import Exact, ring
from tests.solvers.trotter import Trotter

Row = dict[str, Any]
SEEDS = range(1, 13)


def point(model: Row, kind: str, error: float, **keys: Any) -> Point:
    solver = {"kind": kind, "error": error, "max_minutes": 8}
    return qc_core.point(
        model={"lattice": "square"} | model, solver=solver, **{"cluster": 4} | keys
    )


def label(solution: xr.Dataset) -> str:
    return f"{solution.attrs['status']}, {solution.attrs['cpu_seconds']:.0f} s"


def cost(densities: tuple[float, ...] = (1, 0.9)) -> None:
    """The aim is an error of 0.05 in five minutes."""
    rows = []
    for density in densities:
        own = point({"U": 8, "density": density}, "hirsch-fye", 0.05, beta=8)
        solution = qc_core.solve(own)
        rows += [
            {
                "Density": density,
                "Run": label(solution),
                "Estimated s": solve_cost(own).seconds,
                "Slices": solution.attrs["solver_slices"],
                "Sign": solution["sign"].item(),
                "Im Σ(π,0)": with_error(*ours(solution, "Im Σ(π,0)")),
                "Peak MB": peak_megabytes(),
            }
        ]
    print_table(f"2×2, U = 8, β = 8; float64 GEMM at {gemm_rate(np.float64):.0f} GFLOP/s", rows)


def _remainder(name: str, hopping: np.ndarray, n: int, U: float, mu: float, beta: float) -> Row:
    """The first `n` sites are a ring, and the others its bath."""
    sites = np.arange(n)
    apart = np.abs(sites - sites[:, None])
    structure = Structure(
        np.minimum(apart, n - apart), sites[:, None], 2 * np.pi / n * sites[:, None]
    )
    grid = Matsubara(beta, 4 + abs(U) / 2 + abs(mu - U / 2))
    bath = np.linalg.inv((grid.z[..., None] + mu) * np.eye(4 - n) - hopping[n:, n:])
    gamma = structure.from_sites(hopping[:n, n:] @ bath @ hopping[n:, :n])[None]
    problem = ClusterProblem(
        structure, grid, U, mu, structure.from_sites(hopping[None, :n, :n]), gamma
    )
    slices = steps.ladder(steps.first_slices(beta, grid.energy_scale, None), fixed=False)
    sums = Trotter(hopping, n, U, mu, beta).sums(slices)
    found, raw = (estimate(problem, sums, own).values for own in (slices, slices[:1]))

    exact = Exact(hopping, U * (np.arange(4) < n), mu, beta)
    green = structure.from_sites(exact.green(grid.omega[:1])[:, :n, :n])
    sigma = problem.inverse_weiss[0, :1] - structure.inverse(green)

    def size(f: np.ndarray) -> float:
        return float(f"{np.abs(structure.to_blocks(f)).max():.2g}")

    double = exact.double_occupancy[0]
    return {
        "System": f"{name}, U = {U}, β = {beta}",
        "Σ − U/2": size(sigma - problem.hartree),
        "Finest step": size(raw["sigma"][0, 0] - sigma),
        "Extrapolated": size(found["sigma"][0, 0] - sigma),
        "Bias": size(found["bias_sigma"][0, 0]),
        "D, extrapolated": f"{abs(found['double_occupancy'] - double):.0e}",
        "D, bias": f"{abs(found['bias_double_occupancy']):.0e}",
    }


def remainder() -> None:
    """Without noise: exact Trotter products in place of the chains."""

    def dimer(level: float) -> np.ndarray:
        return np.kron([[1, 0], [0, 0]], [[0, -1.5], [-1.5, 0]]) + np.kron(
            [[0, 1.3], [1.3, level]], np.eye(2)
        )

    star = np.diag([0, 1.5, 4, 6.5])
    star[0, 1:] = star[1:, 0] = 1.3, 0.8, 1.3
    systems: list[tuple[str, np.ndarray, int, float, float, float]] = [
        ("Plaquette", ring(4, 1.4), 4, 8, 4, 8),
        ("Plaquette", ring(4, 1.4), 4, 16, 8, 3),
        ("Plaquette", ring(4, 2), 4, 4, 2, 4),
        ("Site in a bath", star, 1, 8, 4, 12),
        ("Doped dimer in a bath", dimer(2.4), 2, 8, 2, 4),
        ("Doped dimer in a bath", dimer(0.9), 2, 2, 0.5, 6),
        ("Doped dimer in a bath", dimer(-2.1), 2, -4, -2.5, 5),
    ]
    print_table("Misses of Σ(iω₀) and of D", (_remainder(*system) for system in systems))


def dca_plus_plus() -> None:
    def rows() -> Iterator[Row]:
        for case, error in zip(DCA_PLUS_PLUS, (0.002, 0.05, 0.12), strict=True):
            solution = qc_core.solve(
                point(case.model, "hirsch-fye", error, temperature=case.temperature)
            )
            for n, (name, theirs) in enumerate(case.theirs.items()):
                yield row(
                    "" if n else f"{case} ({label(solution)})", name, ours(solution, name), theirs
                )

    print_table("Beside DCA++", rows())


def continuous_time() -> None:
    cases: dict[str, tuple[Row, float, Row]] = {
        "CDMFT, U = 4, β = 4": ({"U": 4}, 0.005, {"beta": 4, "method": "cdmft"}),
        "One site, antiferro, U = 4, β = 10": (
            {"U": 4},
            0.01,
            {"beta": 10, "cluster": 1, "order": "antiferro"},
        ),
        "One site, s-wave, U = −4, density 0.8, β = 8": (
            {"U": -4, "density": 0.8},
            0.03,
            {"beta": 8, "cluster": 1, "order": "s-wave"},
        ),
    }

    def rows() -> Iterator[Row]:
        for case, (model, error, keys) in cases.items():
            both = [qc_core.solve(point(model, k, error, **keys)) for k in ("hirsch-fye", "ctqmc")]
            title = f"{case} ({'; '.join(map(label, both))})"
            names = ["energy", "double_occupancy"] + ["order_parameter"] * ("order" in keys)
            for n, name in enumerate(names):
                yield row("" if n else title, name, ours(both[0], name), ours(both[1], name))

    print_table("Beside CT-QMC", rows())


def coverage() -> None:
    runs = [
        qc_core.solve(point({"U": 6, "density": 0.9}, "hirsch-fye", 0.06, beta=2, seed=seed))
        for seed in SEEDS
    ]
    ratios = {}
    for name in ("sigma", "energy", "double_occupancy", "mu", "spin_correlation", "chi_spin"):
        lowest = [run.isel(omega_n=0, nu_n=0) for run in runs]
        values, errors = (
            np.array([np.append(x[key].values.real, x[key].values.imag) for x in lowest])
            for key in (name, f"{name}_err")
        )
        reported = np.sqrt(np.mean(errors**2, axis=0))
        found = values.std(axis=0, ddof=1)[reported > 1e-7] / reported[reported > 1e-7]
        ratios[name] = "–".join(dict.fromkeys(f"{f(found):.2f}" for f in (min, max)))
    print_table(f"Scatter / error over {len(runs)} seeds; 2×2, U = 6, density 0.9, β = 2", [ratios])


if __name__ == "__main__":
    parts = (cost, remainder, dca_plus_plus, continuous_time, coverage)
    run_parts(__doc__, {part.__name__.replace("_", "-"): part for part in parts})
