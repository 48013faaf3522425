"""The NRG: its cost, and its results beside Monte Carlo, sum rules and finer runs of its own."""

from functools import cache
from typing import Any

import numpy as np
import xarray as xr
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import ellipkm1

import qc_core
from benchmarks.common import peak_megabytes, print_table, run_parts
from qc_core.solvers.nrg.histogram import precompile

Row = dict[str, Any]
Case = tuple[int, float, float, float]  # Nc, U, density, T

TARGET_SECONDS = {1: 180, 2: 1800}
COSTS = [(1, 8, 0.85, 0.1), (1, 8, 0.85, 0), (2, 4, 1, 0.1), (2, 6, 0.9, 0.2)]
SAMPLED = [(1, 2, 1, 0.2), (1, 8, 0.85, 0.1), (2, 4, 1, 0.1), (2, 6, 0.9, 0.2)]
METALS = [(1, 4, 0.7, 0), (1, 8, 0.85, 0)]
FINER = {"kept_states": 900, "twists": 12}


@cache
def solved(case: Case, kind: str = "nrg", **solver: float) -> xr.Dataset:
    size, U, density, temperature = case
    model = {"lattice": "square", "U": U, "density": density}
    return qc_core.solve(
        qc_core.point(
            model=model, cluster=size, temperature=temperature, solver={"kind": kind} | solver
        )
    )


def named(case: Case) -> Row:
    return dict(zip(("Nc", "U", "n", "T"), case, strict=True))


def cost(case: Case) -> Row:
    attrs = solved(case).attrs
    return named(case) | {
        "Status": attrs["status"],
        "Iterations": attrs["iterations"],
        "CPU s": attrs["cpu_seconds"],
        "Target": TARGET_SECONDS[case[0]],
        "Peak MB so far": peak_megabytes(),
    }


def beside(ours: xr.Dataset, other: xr.Dataset, name: str) -> Row:
    """The largest difference, and the largest in both errors together; Σ at its lowest five ω."""
    a, da, b, db = (
        np.atleast_1d(s[name + end].values)[:5].astype(complex).view(float)
        for s in (ours, other)
        for end in ("", "_err")
    )
    errors = np.maximum(np.hypot(da, db), 1e-9)
    return {
        "Quantity": name,
        "Difference": np.abs(a - b).max(),
        "Our error": da.max(),
        "Its error": db.max(),
        "In errors": (np.abs(a - b) / errors).max(),
    }


def compared(case: Case, other: xr.Dataset) -> list[Row]:
    names = ("sigma", "double_occupancy", "energy", "mu")[: 3 + (case[2] != 1)]
    return [named(case) | beside(solved(case), other, name) for name in names]


def monte_carlo() -> None:
    rows = (
        row
        for case in SAMPLED
        for row in compared(case, solved(case, "ctqmc", error=1e-4 * case[1], max_minutes=0.6))
    )
    print_table("Beside continuous-time Monte Carlo", rows)


def finer() -> None:
    case = COSTS[0]
    other = solved(case, "nrg", **FINER)
    print_table(f"Beside {FINER}", compared(case, other))
    ours, theirs = (qc_core.spectra(s) for s in (solved(case), other))
    apart = np.abs(ours["dos"] - theirs["dos"].interp(omega=ours["omega"]).fillna(0))
    row = {
        "∫|difference|": apart.integrate("omega").item(),
        "∫ our error": ours["dos_err"].integrate("omega").item(),
    }
    print_table("The density of states", [row])


def square_dos(energy: float) -> float:
    return float(ellipkm1(energy**2 / 16) / (2 * np.pi**2))


def friedel(case: Case) -> Row:
    """A local Σ moves neither the Fermi surface nor A(0) from those of free electrons."""
    solution = solved(case)
    level = brentq(lambda mu: 2 * quad(square_dos, -4, mu)[0] - case[2], -4, -1e-6)
    sigma = np.interp(0, solution["omega_real"], solution["real_sigma"].values.ravel())
    enclosed = 2 * quad(square_dos, -4, solution["mu"].item() - sigma.real)[0]
    height = qc_core.spectra(solution)["dos"].interp(omega=0).item()
    return named(case) | {
        "Fermi volume / n": f"{enclosed / case[2]:.4f}",
        "A(0) / free": f"{height / square_dos(level):.4f}",
        "−Im Σ(0)": -sigma.imag,
    }


if __name__ == "__main__":
    precompile()
    run_parts(
        __doc__,
        {
            "cost": lambda: print_table("A converged point", map(cost, COSTS)),
            "monte-carlo": monte_carlo,
            "friedel": lambda: print_table("Friedel's sum rule", map(friedel, METALS)),
            "finer": finer,
        },
    )
