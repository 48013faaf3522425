"""The jobs of the workflow. Each reads its files, calls one function, and stores the result.

A job returns a few words on its outcome, for the terminal.
"""

import sys
import time
from pathlib import Path

import xarray as xr

import qc_core
from qc_core.campaign import storage
from qc_core.campaign.layout import PointFiles
from qc_core.campaign.plan import Campaign
from qc_core.campaign.points import Point
from qc_core.campaign.summary import read_summary, summarise, write_table

ECHO_SECONDS = 15


class Progress:
    """Takes a stage's lines of progress: all go to its log, and now and then one is shown."""

    def __init__(self, files: PointFiles, stage: str) -> None:
        self.log = files.log(stage)
        self.label = f"{stage:<8} {files.folder.name}"
        self.shown = time.monotonic()

    def __call__(self, line: str) -> None:
        with self.log.open("a", encoding="utf-8") as log:
            print(line, file=log)
        if time.monotonic() - self.shown > ECHO_SECONDS:
            self.shown = time.monotonic()
            sys.stderr.write(f"{'...':>9} {self.label}  {line}\n")


def tile(point: Point, files: PointFiles) -> str:
    return _store(qc_core.tile(point), point, files.result("tile"))


def solve(point: Point, files: PointFiles) -> str:
    tiling = storage.read(files.result("tile"))
    solution = qc_core.solve(point, tiling, Progress(files, "solve"))
    return _store(solution, point, files.result("solve"))


def vertex(point: Point, files: PointFiles) -> str:
    solution = storage.read(files.result("solve"))
    response = qc_core.vertex(solution, point, Progress(files, "vertex"))
    return _store(response, point, files.result("vertex"))


def spectra(point: Point, files: PointFiles) -> str:
    solution = storage.read(files.result("solve"))
    return _store(qc_core.spectra(solution, point), point, files.result("spectra"))


def summary(campaign: Campaign) -> list[str]:
    """Write the summary. Unlike the other jobs, return the notes of the points that failed."""
    table = summarise(campaign)
    write_table(table, campaign.results.summary)
    return list(table.note[table.status == "failed"])


def scaling(campaign: Campaign) -> str:
    from qc_core.campaign.stages import scaling as stage

    results = campaign.results
    fits = stage.scaling(read_summary(results.summary), campaign.form, campaign.exclude)
    storage.write(fits, results.scaling)
    write_table(stage.transitions_table(fits), results.transitions)
    write_table(stage.extrapolations_table(fits), results.extrapolations)
    return ""


def report(campaign: Campaign) -> str:
    from qc_core.campaign.report import write_report

    write_report(campaign.results.folder, campaign.name)
    return ""


def _store(dataset: xr.Dataset, point: Point, path: Path) -> str:
    attrs = dataset.attrs
    attrs.setdefault("cpu_seconds", time.process_time())  # a fork's clock starts at zero
    storage.write(storage.stamp(dataset, point), path)
    iterations = f"{attrs['iterations']} iterations" if "iterations" in attrs else ""
    return ", ".join(
        filter(None, [attrs.get("status"), iterations, f"{attrs['cpu_seconds']:.1f} s"])
    )
