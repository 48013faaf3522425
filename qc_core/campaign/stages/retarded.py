"""How solution.nc keeps a self-energy that was solved on the real axis."""

import xarray as xr

from qc_core.arrays import Named
from qc_core.campaign.stages.common import Variables
from qc_core.green.real_grid import RealGrid, Retarded
from qc_core.solvers.problem import BIAS, REAL_SIGMA

NODES, SHIFT = "omega_real", BIAS.format(REAL_SIGMA)
NAMES = (NODES, REAL_SIGMA, SHIFT)


def variables(grid: RealGrid, found: Named) -> Variables:
    arrays: Variables = {name: (("spin", NODES, "pair"), f) for name, f in found.items()}
    return arrays | {NODES: ((NODES,), grid.omega)}


def stored(solution: xr.Dataset) -> Retarded | None:
    if REAL_SIGMA not in solution:
        return None
    return Retarded(RealGrid(solution[NODES].values), solution[REAL_SIGMA].values)


def variants(solution: xr.Dataset, best: Retarded) -> list[Retarded]:
    """What a finer discretisation might give."""
    return [Retarded(best.grid, best.values + solution[SHIFT].values)] if SHIFT in solution else []
