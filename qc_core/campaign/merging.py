"""A point that is asked for twice gets the more demanding of each request."""

from typing import TypeVar

from qc_core.campaign.errors import InputError
from qc_core.campaign.points import Point
from qc_core.campaign.schema import Solver, Vertex

Effort = TypeVar("Effort", Solver, Vertex)


def add_point(points: dict[str, Point], point: Point) -> Point:
    """Put the point among the others, and return it as it stands there."""
    name = point.id
    points[name] = merged(points[name], point) if name in points else point
    return points[name]


def merged(first: Point, second: Point) -> Point:
    if first.spectra and second.spectra and first.spectra != second.spectra:
        problem = f"two cases ask for different spectra of {first.id}; make them agree"
        raise InputError(problem, ("spectra",))
    # A request without channels has no say in how well they are measured.
    vertices = [p.vertex for p in (first, second) if p.susceptibilities] or [first.vertex]
    if first.susceptibilities and second.susceptibilities and first.by_field != second.by_field:
        problem = f"{first.id} is asked for by both methods; give each a case with its own seed"
        raise InputError(problem, ("vertex", "method"))
    update = {
        "solver": _stricter([first.solver, second.solver], "cores"),
        "vertex": _stricter(vertices, "jobs"),
        "susceptibilities": tuple(sorted({*first.susceptibilities, *second.susceptibilities})),
        "spectra": first.spectra or second.spectra,
    }
    return first.model_copy(update=update)


def _stricter(efforts: list[Effort], workers: str) -> Effort:
    # Cores that nobody has set stay unset, which leaves them to the run.
    given = any(workers in effort.model_fields_set for effort in efforts)
    keys = ("max_minutes", workers) if given else ("max_minutes",)
    most = {key: max(getattr(e, key) for e in efforts) for key in keys}
    return efforts[0].model_copy(update={"error": min(e.error for e in efforts), **most})
