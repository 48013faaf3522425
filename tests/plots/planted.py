"""A doped campaign with planted numbers, and no files of points."""

import numpy as np
import pandas as pd

from qc_core.campaign import storage
from qc_core.campaign.layout import Results
from qc_core.campaign.stages.scaling import scaling
from qc_core.campaign.summary import read_summary, write_table
from tests.scaling.order_curves import TC, order_parameter

TEMPERATURES = (1, 0.6, 0.36, 0.22, 0.14, 0.1, 0.07, 0.05)
# By density. None is a channel that the density's case does not ask for.
NEEL = {1: 0.25, 0.975: 0.2, 0.95: 0.12, 0.9: 0.01, 0.8: None}
D_WAVE = {1: None, 0.975: 0.075, 0.95: 0.085, 0.9: 0.08, 0.8: 0.045}
PEAK = {1: 0.4, 0.975: 0.33, 0.95: 0.27, 0.9: 0.15, 0.8: 0.01}


def row(density, T, U=8, Nc=4, **changes):
    numbers = {"mu": U * (density - 0.5), "density": density, "sign": 1, "order_parameter": np.nan}
    numbers |= {"double_occupancy": density / U / 3 + T / 100, "energy": T / 5 - 0.5 + 0.1 / Nc}
    for channel, tc in (("antiferro", NEEL[density]), ("d-wave", D_WAVE[density])):
        if tc:
            numbers[f"lambda_{channel}"] = 1 - 0.3 * np.log(T / tc)
            numbers[f"chi_{channel}"] = 1 / np.log(T / tc) if tc < T else np.nan
    numbers |= {"lambda_uniform-spin": 0.3, "chi_uniform-spin": T / (T**2 + PEAK[density] ** 2)}
    return (
        {"point": "points/none", "method": "dca", "solver": "ctqmc", "cluster": f"c{Nc}", "Nc": Nc}
        | {"T": T, "seed": 1, "sequence": "none", "kind": "hubbard", "lattice": "square", "t": 1}
        | {"U": U, "filling": f"density={density}", **numbers}
        | {f"{name}_err": 0.002 for name in numbers}
        | dict.fromkeys(("status", "solution_status", "vertex_status"), "converged")
        | {"iterations": 9, "cpu_seconds": 3, "stages": "", "note": ""}
        | changes
    )


def tabulated(folder, rows):
    results = Results(folder)
    write_table(pd.DataFrame(rows), results.summary)
    storage.write(scaling(read_summary(results.summary)), results.scaling)
    return results


def doped(folder):
    return tabulated(folder, [row(density, T) for density in NEEL for T in TEMPERATURES])


# By density: T_N and the d-wave Tc of a state that may have both orders.
JOINT = {1: (0.3, 0), 0.95: (0.24, 0.06), 0.9: (0.13, 0.085), 0.85: (0, 0.08), 0.8: (0, 0.055)}
COOLING = (0.35, 0.28, 0.22, 0.16, 0.12, 0.09, 0.07, 0.05, 0.03)


def ordered_row(order, density, T, critical, Nc=4, **changes):
    """Each order follows Brillouin's curve up to its temperature in `critical`."""
    names, normal = order.split("+"), row(1, T, Nc=Nc)
    sizes = [
        (0.1 if name == "d-wave" else 0.8) * order_parameter("Brillouin", TC * T / tc) if tc else 0
        for name, tc in zip(names, critical, strict=True)
    ]
    numbers = {"order_parameter": sizes[0]}
    numbers |= {f"order_parameter_{n}": m for n, m in zip(names, sizes, strict=True) if names[1:]}
    for name, level, gain in (("kinetic_energy", -1, -0.05), ("potential_energy", 0.4, 0.02)):
        change = gain * sum(sizes) ** 2
        numbers |= {f"normal_{name}": level + T / 9, name: level + T / 9 + change}
        numbers |= {f"{name}_change": change}
    for form in ("{}", "normal_{}", "{}_change"):
        parts = (numbers[form.format(f"{part}_energy")] for part in ("kinetic", "potential"))
        numbers[form.format("energy")] = sum(parts)
    return (
        {name: value for name, value in normal.items() if not name.startswith(("chi", "lambda"))}
        | {"order": order, "density": density, "filling": f"density={density}", **numbers}
        | {f"{name}_err": 0.001 for name in numbers}
        | {"vertex_status": ""}
        | changes
    )


def coexisting(folder, temperatures=COOLING):
    joint = "antiferro+d-wave"
    rows = [ordered_row(joint, n, T, JOINT[n]) for n in JOINT for T in temperatures]
    return tabulated(folder, rows)


def neel(folder, sizes=(4,)):
    """The normal state with its λ, and the antiferromagnet."""
    rows = [row(1, T, Nc=Nc, order="none") for Nc in sizes for T in TEMPERATURES[:5]]
    rows += [ordered_row("antiferro", 1, T, [NEEL[1]], Nc) for Nc in sizes for T in COOLING]
    return tabulated(folder, rows)
