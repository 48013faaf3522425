"""Which results are still to be made, judged from the campaign's folder alone.

Neither file times nor Snakemake's metadata have a say, since a copy or a move loses both.
"""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Literal

from qc_core.campaign import records, storage
from qc_core.campaign.errors import InputError
from qc_core.campaign.layout import PointFiles, Results
from qc_core.campaign.points import Point
from qc_core.campaign.records import Record
from qc_core.campaign.schema import Spectra

Need = Literal["missing", "outdated", "damaged"]
EFFORT_SECTIONS = {"solve": "solver", "vertex": "vertex"}
PLAIN_SPECTRA = Spectra().model_dump(mode="json")


def needs(point: Point, files: PointFiles, renew: bool = False) -> dict[str, Need]:
    """The stages of a point that must run, in order, and why."""
    if not files.folder.exists():
        return dict.fromkeys(point.stages, "missing")
    found: dict[str, Need] = {}
    for stage in point.stages:
        if need := _need(point, files, stage, renew):
            found[stage] = need
        elif stage in ("vertex", "spectra") and _outlived(point, files, stage, "solve" in found):
            found[stage] = "outdated"
    if found.get("tile") == "missing" and "solve" not in found:
        del found["tile"]
    return found


def needs_by_point(
    points: Mapping[str, Point], results: Results, renew: bool = False
) -> dict[str, dict[str, Need]]:
    """The `needs` of those points that have any."""
    found = ((name, needs(point, results.point(name), renew)) for name, point in points.items())
    return {name: stages for name, stages in found if stages}


def _need(point: Point, files: PointFiles, stage: str, renew: bool) -> Need | None:
    try:
        record = records.verified(files, stage, renew)
    except FileNotFoundError:
        return "missing"
    except storage.DamageError:
        return "damaged"
    except OSError as error:
        raise InputError(str(error)) from None
    return None if _answers(record, point, files, stage) else "outdated"


def _answers(record: Record, point: Point, files: PointFiles, stage: str) -> bool:
    """Whether a result holds all that the point now asks of its stage."""
    if stage == "spectra":
        had = PLAIN_SPECTRA | (record.point["spectra"] or {})  # an older result knows fewer keys
        return had == point.model_dump(mode="json")["spectra"]
    if stage == "vertex" and set(point.susceptibilities) - set(record.point["susceptibilities"]):
        return False
    if stage == "vertex" and Point.model_validate(record.point).by_field != point.by_field:
        return False
    if stage not in EFFORT_SECTIONS:
        return True
    asked, had = getattr(point, EFFORT_SECTIONS[stage]), record.point[EFFORT_SECTIONS[stage]]
    if asked.error < had["error"]:
        return False
    if stage == "solve" and point.orders and _share(record) != point.solver.normal_share:
        return False
    if record.status == "noisy" and asked.error > had["error"] and files.checkpoint(stage).exists():
        return False  # its bins may meet the looser target as they are
    return record.status == "converged" or asked.max_minutes <= had["max_minutes"]


def _outlived(point: Point, files: PointFiles, stage: str, solving: bool) -> bool:
    """Whether the solution that a result was made from has changed, or is about to."""
    solution, result = records.recorded(files, "solve"), records.recorded(files, stage)
    if solving and not (
        solution
        and files.checkpoint("solve").exists()
        and _answers(solution, point, files, "solve")
    ):
        return True
    return bool(solution and result and result.solution != solution.solution)


def set_aside(files: PointFiles, stage: str, need: Need) -> Iterator[str]:
    """Keep what a job is about to replace and could not make again. Yields warnings."""
    path = files.result(stage)
    if need == "damaged":
        kept = path.replace(path.with_name(f"{path.name}.damaged"))
        yield f"{path} is damaged, and is made again; the old file is now {kept.name}"
    elif need == "outdated" and stage in EFFORT_SECTIONS and not files.checkpoint(stage).exists():
        with storage.replacing(kept := path.with_name(f"{path.name}.earlier")) as scratch:
            shutil.copyfile(path, scratch)
        yield f"{path} has no checkpoint to go on from; the old file is kept as {kept.name}"


def seal_tables(results: Results) -> None:
    sums = {path.name: records.checksum(path) for path in results.tables if path.exists()}
    with suppress(OSError):
        results.seal.write_text(json.dumps(sums), encoding="utf-8")


def damaged_tables(results: Results) -> list[str]:
    """The names of the tables that are not as the last run left them."""
    with suppress(OSError, ValueError):
        sums = json.loads(results.seal.read_bytes())
        present = [path for path in results.tables if path.name in sums and path.exists()]
        return [path.name for path in present if records.checksum(path) != sums[path.name]]
    return []


def _share(record: Record) -> float:
    """An older result does not name it, and had the default."""
    return Point.model_validate(record.point).solver.normal_share
