"""summary.csv: one row for each point, gathered from the points' files."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from qc_core.campaign import storage
from qc_core.campaign.layout import PointFiles
from qc_core.campaign.plan import Campaign
from qc_core.campaign.points import Point

STATUSES = ("converged", "noisy", "unconverged", "sign-problem", "failed")  # from best to worst
OBSERVABLES = ("mu", "density", "double_occupancy", "energy", "sign")
RESPONSES = ("chi", "lambda")
ACCOUNT = (
    *("status", "iterations", "cpu_seconds"),
    *("solution_status", "vertex_status", "stages", "note"),
)


def summarise(campaign: Campaign) -> pd.DataFrame:
    """The table of the campaign's points. One whose files are missing or damaged has `failed`."""
    points = campaign.points
    rows = [
        {
            "point": f"points/{name}",
            **point.parameters(),
            **_row(point, campaign.results.point(name)),
        }
        for name, point in points.items()
    ]
    channels = sorted({channel for point in points.values() for channel in point.susceptibilities})
    measured = [*OBSERVABLES, "order_parameter"]
    measured += [f"{quantity}_{channel}" for channel in channels for quantity in RESPONSES]
    columns = ["point", *next(iter(points.values())).parameters()]
    columns += [name + suffix for name in measured for suffix in ("", "_err")]
    return pd.DataFrame(rows, columns=[*columns, *ACCOUNT]).astype({"iterations": "Int64"})


def write_table(table: pd.DataFrame, path: Path) -> None:
    with storage.replacing(path) as scratch:
        table.to_csv(scratch, index=False, float_format="%.12g", encoding="utf-8")


def read_summary(path: Path) -> pd.DataFrame:
    """The summary, with the same column types whatever the campaign holds."""
    texts = ("vertex_status", "stages", "note")
    table = pd.read_csv(path, dtype=dict.fromkeys(("cluster", *texts), str))
    reals = dict.fromkeys(("T", "t", "tp", "tpp", "t_diagonal", "U"), float)
    return table.astype(reals).fillna(dict.fromkeys(texts, ""))


def _row(point: Point, files: PointFiles) -> dict[str, Any]:
    datasets, failure = _gather(point, files)
    row: dict[str, Any] = {"solution_status": "failed"}
    if "solve" in datasets:
        row |= _solution_columns(datasets["solve"])
    if "vertex" in datasets:
        row |= _vertex_columns(datasets["vertex"], point.susceptibilities)
    elif point.susceptibilities:
        row["vertex_status"] = "failed"
    statuses = [row["solution_status"], row.get("vertex_status", "converged")]
    row["status"] = "failed" if failure else max(statuses, key=STATUSES.index)
    row["cpu_seconds"] = round(sum(d.attrs.get("cpu_seconds", 0) for d in datasets.values()), 3)
    # A folder may also hold results that are stale, or no longer asked for.
    row["stages"] = " ".join(stage for stage in datasets if stage != "tile")
    doubtful = {s: d.attrs for s, d in datasets.items() if d.attrs.get("status") in STATUSES[1:]}
    notes = [f"{stage}: {attrs.get('reason', '')}" for stage, attrs in doubtful.items()]
    row["note"] = "; ".join(notes + failure)
    return row


def _gather(point: Point, files: PointFiles) -> tuple[dict[str, xr.Dataset], list[str]]:
    """The datasets of the point's stages, and the reasons for those that are lacking."""
    datasets, failures = {}, []
    for stage in point.stages:
        if stage == "tile" and files.result("solve").exists() and not files.result(stage).exists():
            continue  # Snakemake does not remake a tile that has served its purpose
        try:
            if files.failure(stage).exists():
                raise storage.StorageError(files.failure(stage).read_text(encoding="utf-8"))
            datasets[stage] = storage.read(files.result(stage))
        except OSError as error:
            failures.append(f"{stage}: {error}")
            if stage in ("tile", "solve"):
                break  # what later stages left in the folder belongs to an earlier solution
    return datasets, failures


def _solution_columns(solution: xr.Dataset) -> dict[str, Any]:
    names = [name + suffix for name in OBSERVABLES for suffix in ("", "_err")]
    return {name: float(solution[name]) for name in names} | {
        "solution_status": solution.attrs["status"],
        "iterations": int(solution.attrs["iterations"]),
    }


def _vertex_columns(vertex: xr.Dataset, channels: tuple[str, ...]) -> dict[str, Any]:
    numbers = {
        f"{quantity}_{channel}{suffix}": float(vertex[quantity + suffix].sel(channel=channel))
        for channel in channels
        for quantity in RESPONSES
        for suffix in ("", "_err")
    }
    return {**numbers, "vertex_status": vertex.attrs["status"]}
