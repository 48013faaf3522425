"""Are the error bars true? The scatter over seeds of whole runs, over their reported error."""

import os
from functools import partial
from typing import Any

import numpy as np

import qc_core
from benchmarks.common import in_processes, print_table, run_parts

SEEDS = range(1, 65)
SQUARE = {"lattice": "square"}
CASES: dict[str, dict[str, Any]] = {
    "half-filled": {"model": SQUARE | {"U": 4}, "temperature": 0.5, "cluster": 4},
    "near-transition": {"model": SQUARE | {"U": 4}, "temperature": 0.22, "cluster": 16},
    "strong-doped": {
        "model": SQUARE | {"U": 8, "density": 0.9},
        "temperature": 0.5,
        "cluster": 4,
        "solver": {"error": 0.04},
        "vertex": {"error": 0.01},
    },
}


def measure(case: str, seed: int) -> tuple[bool, dict[str, tuple[np.ndarray, np.ndarray]]]:
    solution = qc_core.solve(
        qc_core.point(**CASES[case], seed=seed, susceptibilities=["antiferro"])
    )
    vertex, lowest = qc_core.vertex(solution), solution.isel(omega_n=0)
    sources = {"Σ(iω₀)": (lowest, "sigma"), "λ": (vertex, "lambda"), "1/χ": (vertex, "inverse_chi")}
    sources |= {
        name.replace("_", " "): (solution, name) for name in ("energy", "double_occupancy", "mu")
    }

    def parts(values: np.ndarray) -> np.ndarray:
        return np.append(values.real, values.imag)

    converged = solution.attrs["status"] == vertex.attrs["status"] == "converged"
    return converged, {
        label: (parts(dataset[name].values), parts(dataset[f"{name}_err"].values))
        for label, (dataset, name) in sources.items()
    }


def ratios(case: str) -> None:
    converged, runs = zip(
        *in_processes(partial(measure, case), SEEDS, os.cpu_count() or 1), strict=True
    )
    row = {"Converged": f"{sum(converged)} of {len(runs)}"}
    for label in runs[0]:
        values, errors = np.swapaxes([run[label] for run in runs], 0, 1)
        reported = np.sqrt(np.mean(errors**2, axis=0))
        varies = reported > 1e-7  # symmetry fixes the rest
        found = values.std(axis=0, ddof=1)[varies] / reported[varies]
        row[label] = (
            "–".join(dict.fromkeys(f"{f(found):.2f}" for f in (min, max)))
            if len(found)
            else "exact"
        )
    print_table(f"Scatter / error, {case}", [row])


if __name__ == "__main__":
    run_parts(__doc__, {case: partial(ratios, case) for case in CASES})
