"""The table of solvers, gathered from the `KIND` of each module in kinds/."""

from importlib import import_module
from pkgutil import iter_modules

from qc_core.campaign import kinds
from qc_core.campaign.kind import Kind

_MODULES = (import_module(f"{kinds.__name__}.{m.name}") for m in iter_modules(kinds.__path__))
SOLVERS: dict[str, Kind] = {module.KIND.name: module.KIND for module in _MODULES}


def either(names: list[str]) -> str:
    """As in "ctqmc, ed or nca"."""
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
