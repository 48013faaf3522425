"""What each kind of solver can do. Planning reads this table; stages/solvers.py builds them."""

from collections.abc import Callable
from typing import NamedTuple


class Abilities(NamedTuple):
    vertex: bool = False  # it measures the four-point function
    ground_state: bool = False  # it works at T = 0
    real_axis: bool = False  # it gives Σ(ω), so that nothing is continued
    isolated_poles: bool = False  # it gives the poles of an isolated cluster, for CPT and the VCA
    pairs: bool = False  # it works in Nambu space
    noisy: bool = False  # it samples, with a sign and a statistical error
    diagonalises: bool = False  # it holds the Hilbert space of the cluster and a discrete bath
    kernels: str | None = None  # the module of qc_core.solvers that has `precompile`


SOLVERS = {
    "ctqmc": Abilities(vertex=True, pairs=True, noisy=True, kernels="ctint"),
    "ed": Abilities(
        ground_state=True,
        real_axis=True,
        isolated_poles=True,
        pairs=True,
        diagonalises=True,
        kernels="ed.diagonalisation",
    ),
}


def kinds_that(can: Callable[[Abilities], bool]) -> list[str]:
    return [kind for kind, abilities in SOLVERS.items() if can(abilities)]


def able(can: Callable[[Abilities], bool]) -> str:
    """The solvers to which a refusal points."""
    return " or ".join(kinds_that(can))
