"""The solvers sopt and flex: their cost, their approach to Monte Carlo, and their spectra."""

import time

import numpy as np

import qc_core
from benchmarks.common import in_processes, peak_megabytes, print_table, run_parts
from benchmarks.real_second_order import OMEGA, dressed_spectra
from qc_core.campaign.estimates import solve_cost

DOPED, HALF = {"U": 4, "density": 0.85}, {"U": 4, "density": 1}
CHANNELS = ["antiferro", "d-wave"]
# The solver, method, cluster, model and channels, and the target in CPU seconds.
TARGETS = [
    ("sopt", "dca", "32x32", HALF, [], 20),
    ("sopt", "dca", "32x32", DOPED, [], 20),
    ("flex", "dca", "32x32", HALF, CHANNELS, 60),
    ("flex", "dca", "32x32", DOPED, CHANNELS, 60),
]
SIZES = [
    ("flex", "dca", "8x8", DOPED, CHANNELS, None),
    ("flex", "cdmft", "6x6", DOPED, [], None),
    ("flex", "dca", "48x48", DOPED, ["d-wave"], None),
]
SOLVERS = {
    "sopt": {"kind": "sopt"},
    "sopt, bare": {"kind": "sopt", "propagator": "bare"},
    "flex": {"kind": "flex"},
    "flex, particle-hole": {"kind": "flex", "ladders": "particle-hole"},
}


def _point(model, solver, **keys):
    return qc_core.point(model={"lattice": "square"} | model, solver=solver, **keys)


def _timed(job):
    kind, method, cluster, model, channels, target = job
    began = time.process_time()
    keys = {"method": method, "cluster": cluster, "beta": 20, "susceptibilities": channels}
    point = _point(model, {"kind": kind}, **keys)
    solution = qc_core.solve(point, qc_core.tile(point))
    solved = time.process_time()
    status = (qc_core.vertex(solution) if channels else solution).attrs["status"]
    return {
        "solver": kind,
        "cluster": f"{method} {cluster}",
        "density": model["density"],
        "status": status,
        "solve, s": solved - began,
        "vertex, s": round(time.process_time() - solved, 1),
        "target, s": target or "",
        "peak, MB": peak_megabytes(),
        "estimate": "{:.3g} s, {:.0f} MB".format(*solve_cost(point)),
    }


def cost():
    print_table("U = 4, β = 20", in_processes(_timed, TARGETS, 1, fresh=True))


def sizes():
    print_table("Other sizes, U = 4, β = 20", in_processes(_timed, SIZES, 1, fresh=True))


def monte_carlo():
    """Σ((π,0), iω₀) less Hartree's term, D, the neighbours' spin correlation, and λ."""
    rows = []
    for U in (1, 2, 4):
        qmc = {"kind": "ctqmc", "error": 4e-4 * U**2, "max_minutes": 0.3}
        for name, solver in ({"ctqmc": qmc} | SOLVERS).items():
            channels = CHANNELS * (U >= 2 and solver["kind"] != "sopt")
            keys = {"cluster": "2x2", "beta": 2, "susceptibilities": channels}
            point = _point({"U": U, "density": 0.8}, solver, vertex={"error": 0.003}, **keys)
            found = qc_core.solve(point)
            low = found.isel(omega_n=0, K=1, site=0, site2=1)
            row = {"U": U, "solver": name, "Im Σ": _shown(low, "sigma", np.imag)}
            row |= {"D": _shown(low, "double_occupancy"), "⟨mm⟩": _shown(low, "spin_correlation")}
            vertex = qc_core.vertex(found) if channels else None
            for quantity, channel in ((q, c) for c in CHANNELS for q in ("chi", "lambda")):
                own = _shown(vertex.sel(channel=channel), quantity) if vertex else ""
                row[f"{quantity} {channel}"] = own
            rows.append(row)
    print_table("DCA 2×2, density 0.8, β = 2", rows)


def _shown(dataset, name, part=np.real):
    value, error = (float(part(dataset[name + end].values)) for end in ("", "_err"))
    return f"{value:.5f}" + f" ± {error:.5f}" * (error > 0)


def spectra():
    """The continued DOS and A((π,0), ω), against second order on the real axis."""
    rows = []
    cases = [(1, 4, 2, 0.1), (4, 4, 1, 0.1), (4, 2, 1, 0.25), (1, 8, 4, 0.2), (4, 6, 3, 0.2)]
    for index, (side, U, mu, T) in enumerate(cases):
        name = "sopt, bare" if index > 2 else "sopt"
        exact, sigma = dressed_spectra(side, U, mu, T, bare=name != "sopt")
        keys = {"k": [[1, 0]], "periodisation": "green"}
        point = _point(
            {"U": U, "mu": mu}, SOLVERS[name], cluster=f"{side}x{side}", temperature=T, spectra=keys
        )
        found = qc_core.spectra(qc_core.solve(point)).isel(k=0)
        patch = np.hypot(found["kx_patch"].values - np.pi, found["ky_patch"].values).argmin()
        row = {"solver": name, "Nc": side**2, "U": U, "μ": mu, "T": T}
        curves = {
            "dos": exact.mean(axis=(0, 1)),
            "spectral_patch": exact[side // 2, 0],
            "spectral": -(1 / (OMEGA + mu - sigma[side // 2, 0])).imag / np.pi,
        }
        for key, curve in curves.items():
            omega, own = found["omega"].values, found.isel(K=patch)
            true = np.interp(omega, OMEGA, curve)
            miss = np.abs(own[key].values - true)
            inside = (miss < 2 * own[f"{key}_err"].values)[true > 0.02 * true.max()].mean()
            row[key] = f"{np.trapezoid(miss, omega):.2f}, {inside:.0%}"
        rows.append(row)
    print_table("∫ |A − exact| dω, and the share of frequencies within two errors", rows)


if __name__ == "__main__":
    parts = (cost, sizes, monte_carlo, spectra)
    run_parts(__doc__, {part.__name__.replace("_", "-"): part for part in parts})
