"""Quantum cluster theories of correlated electrons.

A notebook solves one point with the functions that the workflow calls:

    import qc_core

    point = qc_core.point(model={"lattice": "square", "U": 4}, temperature=0.5, cluster="2x2")
    solution = qc_core.solve(point)

`tile`, `solve`, `vertex` and `spectra` each return an xarray dataset, and `load` gathers the
results of a whole campaign in one.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qc_core.campaign.collection import load
    from qc_core.campaign.errors import InputError
    from qc_core.campaign.resolve import point
    from qc_core.campaign.stages.solve import solve
    from qc_core.campaign.stages.spectra import spectra
    from qc_core.campaign.stages.tile import tile
    from qc_core.campaign.stages.vertex import vertex

__version__ = "0.1.0"
__all__ = ["InputError", "__version__", "load", "point", "solve", "spectra", "tile", "vertex"]

# Imported on first use, so that the command line does not wait for numba and xarray.
_MODULES = {
    "InputError": "errors",
    "load": "collection",
    "point": "resolve",
    "tile": "stages.tile",
    "solve": "stages.solve",
    "vertex": "stages.vertex",
    "spectra": "stages.spectra",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"qc_core.campaign.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
