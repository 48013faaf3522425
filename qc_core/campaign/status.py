"""Where each point of a campaign stands, judged from its folder."""

from qc_core.campaign import storage
from qc_core.campaign.layout import PointFiles
from qc_core.campaign.plan import Campaign
from qc_core.campaign.points import Point
from qc_core.campaign.runner import STAGE_KEYS

STAGES = ("solve", "vertex", "spectra")


def status_rows(campaign: Campaign) -> list[dict[str, str]]:
    """For each point the state of its stages, and a note on the first that needs one."""
    return [
        {"point": name, **_stages(point, campaign.results.point(name))}
        for name, point in campaign.points.items()
    ]


def _stages(point: Point, files: PointFiles) -> dict[str, str]:
    states = {stage: _state(point, files, stage) for stage in STAGES if stage in point.stages}
    if files.failure("tile").exists():
        states["solve"] = _state(point, files, "tile")
    if states["solve"][0] in ("waiting", "started", "outdated", "failed"):
        states = dict.fromkeys(states, ("waiting", "")) | {"solve": states["solve"]}
    note = next((note for _, note in states.values() if note), "")
    return {stage: states[stage][0] if stage in states else "-" for stage in STAGES} | {
        "note": note
    }


def _state(point: Point, files: PointFiles, stage: str) -> tuple[str, str]:
    if files.failure(stage).exists():
        return "failed", files.failure(stage).read_text(encoding="utf-8")
    if not files.result(stage).exists():
        log = files.log(stage)
        lines = log.read_text(encoding="utf-8").splitlines() if log.exists() else []
        return ("started", lines[-1]) if lines else ("waiting", "")
    try:
        dataset = storage.read(files.result(stage))
    except OSError as error:
        return "failed", str(error)
    keys = STAGE_KEYS[stage]
    if storage.point_of(dataset).model_dump(include=keys) != point.model_dump(include=keys):
        return "outdated", f"the campaign file has changed under {' or '.join(sorted(keys))}"
    status = dataset.attrs.get("status", "done")
    return status, "" if status in ("converged", "done") else dataset.attrs.get("reason", "")
