"""What an edit of the campaign file leaves to do, and where new points start."""

import os
from pathlib import Path

import pytest
import xarray as xr

import qc_core
from qc_core.campaign import neighbours, records, storage, survey
from qc_core.campaign.layout import Results

KEYS = {"temperature": 0.5, "cluster": "2x2", "susceptibilities": ["antiferro"], "spectra": True}


def make(U=4, density=1, **changes):
    return qc_core.point(model={"lattice": "square", "U": U, "density": density}, **KEYS | changes)


def finish(results, point, status="converged", stages=("solve",), fingerprint="first"):
    files = results.point(point.id)
    for stage in stages:
        dataset = xr.Dataset({"mu": 2.0, "density": point.model.density})
        dataset.attrs.update(status=status, solution_fingerprint=fingerprint)
        records.store(dataset, point, files, stage)
        files.checkpoint(stage).touch()
    return files


@pytest.fixture
def results(tmp_path):
    return Results(Path(tmp_path))


@pytest.mark.parametrize(
    ("status", "changes", "stages"),
    [
        ("converged", {"solver": {"error": 0.02, "cores": 4, "max_minutes": 60}}, []),
        ("converged", {"vertex": {"jobs": 3}}, []),
        ("converged", {"solver": {"error": 0.005}}, ["solve", "vertex", "spectra"]),
        ("converged", {"vertex": {"error": 0.001}}, ["vertex"]),
        ("converged", {"spectra": {"k": [[1, 0]]}}, ["spectra"]),
        ("noisy", {"solver": {"max_minutes": 10}}, []),
        ("noisy", {"vertex": {"max_minutes": 60}}, ["vertex"]),
        ("noisy", {"vertex": {"error": 0.1}}, ["vertex"]),
    ],
)
@pytest.mark.parametrize("with_records", [True, False])
def test_what_an_edit_reopens(results, status, changes, stages, with_records):
    files = finish(results, make(), status, make().stages)
    if not with_records:
        for record in files.folder.glob(".*.json"):
            record.unlink()
    assert survey.needs(make(**changes), files) == dict.fromkeys(stages, "outdated")


def test_results_of_a_solution_that_was_since_continued_are_outdated(results):
    finish(results, make(), stages=make().stages)
    files = finish(results, make(), fingerprint="second")
    assert survey.needs(make(), files) == {"vertex": "outdated", "spectra": "outdated"}


def test_file_times_mean_nothing_and_contents_everything(results):
    files = finish(results, make(), stages=make().stages)
    os.utime(files.result("spectra"), (0, 0))
    assert survey.needs(make(), files) == {}
    content = files.result("solve").read_bytes()
    files.result("solve").write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    assert survey.needs(make(), files) == {"solve": "damaged"}


def test_a_result_without_a_checkpoint_is_kept_before_it_is_repeated(results):
    files = finish(results, make())
    files.checkpoint("solve").unlink()
    (warning,) = survey.set_aside(files, "solve", "outdated")
    assert "solution.nc.earlier" in warning
    assert storage.point_of(storage.read(files.folder / "solution.nc.earlier")) == make()


def start_of(point, results):
    solution = neighbours.nearest(point, results)
    return None if solution is None else storage.point_of(solution)


def test_a_new_point_starts_from_the_nearest_whole_solution(results):
    near, far = make(temperature=0.6), make(U=8, density=0.7, temperature=1)
    files = finish(results, near, "noisy")
    finish(results, far)
    assert start_of(make(), results) == near
    files.result("solve").write_bytes(b"")
    assert start_of(make(), results) == far


def test_unrelated_and_doubtful_solutions_are_no_start(results):
    for changes in ({"seed": 2}, {"U": -4}, {"cluster": 8}, {"method": "cdmft"}):
        finish(results, make(susceptibilities=[], **changes))
    finish(results, make(temperature=1, sequence="cooling"))
    finish(results, make(temperature=0.6), "unconverged")
    assert start_of(make(), results) is None


@pytest.mark.parametrize(("sequence", "previous"), [("cooling", 1), ("heating", 0.45)])
def test_a_sequence_starts_from_its_own_side_only(results, sequence, previous):
    points = {t: make(temperature=t, sequence=sequence) for t in (0.5, 2, 0.45, 1)}
    finish(results, make(U=4.1, temperature=0.51, sequence=sequence))
    for temperature in (2, 0.45, 1):
        finish(results, points[temperature])
    assert start_of(points[0.5], results) == points[previous]
    waits = neighbours.predecessors({point.id: point for point in points.values()})
    assert (waits[points[0.5].id], len(waits)) == (points[previous].id, 3)
