"""Exact diagonalisation as its bath grows, and the chain's exact gap. See docs/bath.md."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy.integrate import quad

import qc_core
from benchmarks.common import print_table, run_parts
from qc_core.campaign.points import Point


def bethe_gap(U: float) -> float:
    """Lieb and Wu's U − 4 + 8 ∫ J₁(x) dx / x(1 + exp(xU/2)), in a form that does not oscillate."""

    def integrand(y: float) -> float:
        decay = np.exp(-2 * np.pi * y / U)
        return np.sqrt(y**2 - 1) * 2 * decay / (1 - decay**2)

    return 16 / U * quad(integrand, 1, np.inf, epsabs=1e-12)[0]


def _chain(U: float, density: float, T: float, sites: int, **solver: Any) -> Point:
    model = {"lattice": "chain", "U": U, "density": density}
    return qc_core.point(model=model, temperature=T, cluster=sites, method="cdmft", solver=solver)


def _shown(solution: xr.Dataset, name: str) -> str:
    error = solution[f"{name}_err"].item()
    return f"{solution[name].item():.4f}" + (f"({max(1, round(1e4 * error))})" if error else "")


def _row(solution: xr.Dataset, bath: object) -> dict[str, Any]:
    names = {"Residual": "bath_residual", "Cluster's n": "cluster_density", "μ": "mu"}
    names |= {"Energy": "energy", "D": "double_occupancy"}
    names |= {"Cluster's D": "cluster_double_occupancy"}
    row = {k: _shown(solution, name) if name in solution else "" for k, name in names.items()}
    if solution.attrs["status"] != "converged":
        bath = f"{bath}, {solution.attrs['status']}"
    return {"Bath": bath, **row, "CPU s": f"{solution.attrs['cpu_seconds']:.0f}"}


def _series(U: float, density: float, T: float, sites: int, baths: list[int]) -> Iterator[dict]:
    solution = None
    for count in baths:
        point = _chain(U, density, T, sites, kind="ed", bath_sites=count)
        solution = qc_core.solve(point, start=solution)
        yield {"Nc": sites, "U": U, "n": density} | _row(solution, count)
    if T:
        solution = qc_core.solve(_chain(U, density, T, sites, error=0.003), start=solution)
        yield {"Nc": sites, "U": U, "n": density} | _row(solution, "QMC")


def against_monte_carlo() -> None:
    cases = [(4, 1, 0.1, 2, [2, 4]), (4, 0.8, 0.1, 2, [2, 4, 6])]
    print_table("CDMFT of the chain at T = 0.1", (r for case in cases for r in _series(*case)))


def ground_state() -> None:
    cases = [(6, 1, 0, 1, [3, 5, 7]), (4, 1, 0, 2, [2, 4, 6]), (6, 0.9, 0, 2, [4, 6, 8])]
    print_table("CDMFT of the chain at T = 0", (r for case in cases for r in _series(*case)))


# Order, cluster, T, the model on the square lattice, and the baths, of which the last is the judge.
ORDERED: list[tuple[str, Any, float, dict[str, float], list[int]]] = [
    ("antiferro", 1, 0.1, {"U": 4}, [2, 3, 5]),
    ("antiferro", 1, 0.225, {"U": 4}, [2, 3, 5]),
    ("antiferro", 1, 0.38, {"U": 8}, [2, 3, 5]),
    ("antiferro", 1, 0.05, {"U": 2}, [2, 3, 5]),
    ("antiferro", 1, 0.1, {"U": 4, "density": 0.9}, [2, 3, 5]),
    ("antiferro", "2x1", 0, {"U": 4}, [2, 4, 6]),
    ("s-wave", 1, 0, {"U": -2, "density": 0.7}, [2, 3, 6]),
    ("ferro", 1, 0.05, {"U": 8, "tp": -0.45, "density": 0.4}, [2, 3, 5]),
    ("none", 1, 0.05, {"U": 4, "field": 0.1}, [2, 3, 5]),
]
PLAQUETTE: list[tuple[str, Any, float, dict[str, float], list[int]]] = [
    ("d-wave", "2x2", 0, {"U": 8, "density": 0.9}, [4, 6, 8]),
]


def _ordered(order: str, cluster: Any, T: float, model: dict, baths: list[int]) -> Iterator[dict]:
    keys = {"order": order, "cluster": cluster, "temperature": T, "method": "cdmft"}
    case = {"Order": order, "Cluster": cluster, "T": T}
    case["Model"] = ", ".join(f"{name} {value}" for name, value in model.items())
    for count in baths:
        solver = {"kind": "ed", "bath_sites": count, "max_minutes": 90}
        found = qc_core.solve(
            qc_core.point(model={"lattice": "square"} | model, solver=solver, **keys)
        )
        row = _row(found, count)
        row = {name: row[name] for name in ("Bath", "Residual", "Energy")}
        yield case | row | {"Order parameter": _shown(found, "order_parameter")}


def _orders(cases: list) -> None:
    print_table("Ordered states", (row for case in cases for row in _ordered(*case)))


def exact_gap() -> None:
    rows = ({"U": U, "Gap": f"{bethe_gap(U):.4f}"} for U in (1, 2, 3, 4, 6, 8, 10, 12, 16))
    print_table("The gap of the half-filled chain, from the Bethe ansatz", rows)


if __name__ == "__main__":
    PARTS = {"qmc": against_monte_carlo, "ground": ground_state, "bethe": exact_gap}
    PARTS |= {"orders": lambda: _orders(ORDERED), "plaquette": lambda: _orders(PLAQUETTE)}
    run_parts(__doc__, PARTS)
