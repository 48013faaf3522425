"""What is refused for its size alone. docs/campaign.md states each limit."""

from collections.abc import Callable

from qc_core.campaign.errors import InputError
from qc_core.campaign.estimates import solve_cost, vertex_cost
from qc_core.campaign.hilbert import is_paired, space_of
from qc_core.campaign.kind import Cost
from qc_core.campaign.points import Point, probed

MAX_POINTS = 100_000
MAX_SITES = 4096
MAX_SEARCHED_SITES = 256
MAX_JOB_MEGABYTES = 64_000


def memory(megabytes: float) -> str:
    """An amount of memory, as messages and tables show it."""
    if megabytes < 999.5:
        return f"{megabytes:.0f} MB"
    return f"{megabytes / 1e3:.3g} GB" if megabytes < 999.5e3 else f"{megabytes / 1e6:.3g} TB"


def check_points(n_points: int) -> None:
    if n_points > MAX_POINTS:
        raise InputError(
            f"the axes multiply to {n_points:,} points or more, and the limit is {MAX_POINTS:,}; "
            "shorten a list, or split the campaign"
        )


def check_sites(n_sites: int) -> None:
    if n_sites > MAX_SITES:
        matrix = memory(16 * min(n_sites, 1e100) ** 2 / 1e6)
        raise ValueError(
            f"{n_sites} sites are too many, at {matrix} for each complex matrix over them; "
            f"choose a cluster of at most {MAX_SITES}"
        )


def check_hilbert_space(
    point: Point, megabytes: float = MAX_JOB_MEGABYTES, limit: str = "the limit of a job is"
) -> None:
    if not point.solver.can.diagonalises:
        return
    if (space := space_of(point)).megabytes <= megabytes:
        _check_probes(point, megabytes, limit)
        return
    n = point.build_cluster().n_sites
    bath = f" with {space.sites - n} bath sites" * (space.sites > n)
    bath += ", in which pairs mix all numbers of electrons," * is_paired(point)
    mend = "choose a smaller cluster" + ", or fewer solver.bath_sites" * point.has_bath
    raise InputError(
        f"the Hilbert space of {min(n, space.sites)} site(s){bath} has {_count(space.dimension)} "
        f"states in its largest sector and needs about {memory(space.megabytes)}, and {limit} "
        f"{memory(megabytes)}; {mend}",
        ("solver", "bath_sites") if point.solver.bath_sites else ("cluster",),
    )


def _check_probes(point: Point, megabytes: float, limit: str) -> None:
    """A field breaks symmetries that kept the solution's sectors small."""
    for channel in point.susceptibilities:
        if (needed := space_of(probed(point, channel)).megabytes) > megabytes:
            raise InputError(
                f"in the field of {channel} the Hilbert space needs about {memory(needed)}, and "
                f"{limit} {memory(megabytes)}; drop {channel}, or choose fewer sites",
                ("susceptibilities",),
            )


def _count(n: int) -> str:
    return f"{n:,}" if n < 1e15 else f"over 10^{len(str(n)) - 1}"


def check_memory(point: Point) -> None:
    """Refuse a point with a job that would need more than a large node has."""
    check_hilbert_space(point)
    costs: dict[str, Callable[[Point], Cost]] = {"solution": solve_cost}
    if point.susceptibilities:
        costs["vertex"] = vertex_cost
    for job, cost in costs.items():
        try:
            megabytes = cost(point).megabytes
        except OverflowError:
            megabytes = float("inf")
        if not megabytes <= MAX_JOB_MEGABYTES:
            raise _too_large(point, job, megabytes)


def _too_large(point: Point, job: str, megabytes: float) -> InputError:
    mends = ["choose a smaller cluster or a higher temperature"]
    if point.solver.cores > 1:
        mends.append("lower solver.cores")
    if job == "vertex":
        mends.append("drop susceptibilities")
    return InputError(
        f"the {job} of {point.build_cluster().n_sites} site(s) at T = {point.temperature:g} and "
        f"U = {point.model.U:g} needs about {memory(megabytes)}, and the limit of a job is "
        f"{memory(MAX_JOB_MEGABYTES)}; {', or '.join(mends)}",
        ("cluster",),
    )
