"""The whole workflow, run as a user runs it, on points without interaction."""

import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
import yaml

from qc_core.campaign.layout import workflow_root

NAME = "étude no. 1"
STUDY = {
    "name": NAME,
    "model": {"lattice": "square", "U": 0, "density": 0.8},
    "temperature": [1, 2],
    "cluster": "2x2",
    "solver": {"max_minutes": 0.1},
    "susceptibilities": ["antiferro"],
}
TABLES = {"summary.csv", "transitions.csv", "extrapolations.csv", "scaling.nc", "report.html"}

QCLUSTER = [Path(sys.executable).with_name("qcluster"), "run"]
SNAKEMAKE = [
    Path(sys.executable).with_name("snakemake"),
    *("--snakefile", workflow_root() / "Snakefile", "--configfile"),
]


@dataclass
class Run:
    """One run in a folder, and the files that it wrote."""

    results: Path
    status: int
    output: str
    written: set[Path]

    @property
    def summary(self):
        return pd.read_csv(self.results / "summary.csv").set_index("T")

    def files(self, temperature, *names):
        return {self.results / self.summary.point[temperature] / name for name in names}

    @property
    def tables(self):
        return {self.results / name for name in TABLES}


def run(folder, command=QCLUSTER, **changes):
    def times():
        files = (p for p in folder.glob("results/**/*") if p.suffix in (".nc", ".csv", ".html"))
        return {path: path.stat().st_mtime_ns for path in files}

    (folder / "my study.yaml").write_text(yaml.safe_dump(STUDY | changes))
    before = times()
    process = subprocess.run(
        [*command, "my study.yaml", "--cores", "2"],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=500,
    )
    print(process.stdout)
    assert "Traceback" not in process.stdout
    written = {path for path, time in times().items() if before.get(path) != time}
    return Run(folder / "results" / NAME, process.returncode, process.stdout, written)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return run(tmp_path_factory.mktemp("first run"), SNAKEMAKE)


@pytest.fixture
def finished(first, tmp_path):
    """A copy of the folder in which the study has been run."""
    return shutil.copytree(first.results.parents[1], tmp_path / "moved: #2, 100%")


def test_a_run_writes_what_its_file_asks_for_and_nothing_of_the_default_campaign(first):
    assert first.status == 0
    stages = ("tile.nc", "solution.nc", "vertex.nc")
    assert first.written == first.tables | first.files(1, *stages) | first.files(2, *stages)
    assert f"Report: results/{NAME}/report.html" in first.output


def test_the_summary_holds_the_numbers_of_the_files(first):
    assert set(first.summary.status) == {"converged"}
    assert list(first.summary.density) == pytest.approx([0.8, 0.8], abs=1e-4)
    assert first.summary.chi_antiferro[1] > first.summary.chi_antiferro[2] > 0
    (path,) = first.files(1, "solution.nc")
    with xr.open_dataset(path, engine="h5netcdf") as solution:
        assert first.summary.energy[1] == pytest.approx(float(solution.energy))
        assert (solution.attrs["T"], solution.attrs["format_version"]) == (1, 1)


def test_respelling_computes_nothing_but_still_names_the_report(finished):
    again = run(finished, temperature=None, beta=[1.0, 0.5], cluster=4, seed=1)
    assert (again.status, again.written) == (0, set())
    assert f"Report: results/{NAME}/report.html" in again.output


def test_edits_compute_only_what_they_change(finished):
    cases = [
        {"temperature": 1, "spectra": True, "vertex": {"error": 0.004}},
        {"temperature": 2, "solver": {"error": 0.02}},
        {"temperature": 3, "susceptibilities": []},
    ]
    edited = run(finished, cases=cases)
    assert edited.status == 0
    assert edited.written == (
        edited.tables
        | edited.files(1, "spectra.nc", "vertex.nc")
        | edited.files(2, "solution.nc", "vertex.nc")
        | edited.files(3, "tile.nc", "solution.nc")
    )


def test_a_removed_point_leaves_the_tables_but_keeps_its_folder(finished):
    fewer = run(finished, temperature=1)
    assert (fewer.status, fewer.written) == (0, fewer.tables)
    assert list(fewer.summary.index) == [1]
    assert len(list(fewer.results.glob("points/*/solution.nc"))) == 2


def test_a_failed_job_stops_nothing_else_and_is_retried(first, finished):
    point = finished / "results" / NAME / first.summary.point[1]
    (point / "solution.nc").unlink()
    tile = (point / "tile.nc").read_bytes()
    (point / "tile.nc").write_bytes(tile[:100])

    broken = run(finished, temperature=[1, 3])
    assert broken.status == 1
    assert broken.summary.status.to_dict() == {1: "failed", 3: "converged"}
    assert "tile.nc is damaged" in broken.summary.note[1]
    assert broken.tables <= broken.written
    assert "Traceback" in (point / "solve.log").read_text(encoding="utf-8")

    (point / "tile.nc").write_bytes(tile)
    mended = run(finished, temperature=[1, 3])
    assert mended.status == 0
    assert mended.written == mended.tables | mended.files(1, "solution.nc", "vertex.nc")
    assert set(mended.summary.status) == {"converged"}


def test_plain_snakemake_refuses_bad_input_as_qcluster_does(tmp_path):
    refused = run(tmp_path, SNAKEMAKE, temperature=-1)
    assert refused.status == 2
    assert "my study.yaml, line" in refused.output
    assert "temperature: -1 is out of range" in refused.output
    assert not (tmp_path / "results").exists()
