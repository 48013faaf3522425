"""summary.csv and `qcluster status`, from result files with known contents."""

import numpy as np
import pytest
import xarray as xr

from qc_core.campaign import storage
from qc_core.campaign.status import status_rows
from qc_core.campaign.summary import OBSERVABLES, read_summary, summarise, write_table

STUDY = "{model: {lattice: square, U: 4}, beta: 2, cluster: 1, susceptibilities: [antiferro]}"


def store(campaign, solution_status="converged", vertex_status="converged"):
    ((name, point),) = campaign.points.items()
    files = campaign.results.point(name)
    numbers = dict.fromkeys(OBSERVABLES, 0.5) | {f"{key}_err": 0.01 for key in OBSERVABLES}
    responses = {"chi": np.nan, "chi_err": np.nan, "lambda": 1.1, "lambda_err": 0.02}
    datasets = {
        "tile": xr.Dataset(attrs={"cpu_seconds": 0.5}),
        "solve": xr.Dataset(numbers).assign_attrs(
            status=solution_status, reason="of the loop", iterations=7, cpu_seconds=2
        ),
        "vertex": xr.Dataset(responses)
        .expand_dims(channel=["antiferro"])
        .assign_attrs(status=vertex_status, reason="of λ", cpu_seconds=4),
    }
    for stage, dataset in datasets.items():
        storage.write(storage.stamp(dataset, point), files.result(stage))
    return files


def row_of(campaign):
    write_table(summarise(campaign), campaign.results.summary)
    return read_summary(campaign.results.summary).iloc[0]


def test_a_finished_point(load):
    campaign = load(STUDY)
    files = store(campaign)
    row = row_of(campaign)
    assert list(row.index[:7]) == ["point", "method", "solver", "cluster", "Nc", "T", "seed"]
    assert campaign.results.folder / row.point == files.folder
    assert (row.cluster, row["T"], row.filling) == ("1", 0.5, "density=1")
    assert (row.energy, row.energy_err, row.lambda_antiferro_err) == (0.5, 0.01, 0.02)
    assert row[["chi_antiferro", "order_parameter"]].isna().all()
    assert (row.status, row.iterations, row.cpu_seconds, row.note) == ("converged", 7, 6.5, "")


@pytest.mark.parametrize(
    ("solution", "vertex", "worst", "note"),
    [
        ("converged", "noisy", "noisy", "vertex: of λ"),
        ("unconverged", "noisy", "unconverged", "solve: of the loop; vertex: of λ"),
    ],
)
def test_status_is_the_worse_of_two(load, solution, vertex, worst, note):
    campaign = load(STUDY)
    store(campaign, solution, vertex)
    row = row_of(campaign)
    assert (row.solution_status, row.vertex_status) == (solution, vertex)
    assert (row.status, row.note) == (worst, note)


def test_a_failed_solve_hides_the_vertex_of_an_earlier_one(load):
    campaign = load(STUDY)
    files = store(campaign)
    files.result("solve").unlink()
    files.failure("solve").write_text("out of memory")
    row = row_of(campaign)
    assert (row.status, row.note) == ("failed", "solve: out of memory")
    assert np.isnan(row.lambda_antiferro)
    (status,) = status_rows(campaign)
    assert [status[key] for key in ("solve", "vertex", "spectra")] == ["failed", "waiting", "-"]
    assert status["note"] == "out of memory"


def test_a_damaged_vertex_costs_only_its_own_columns(load):
    campaign = load(STUDY)
    store(campaign).result("vertex").write_bytes(b"")
    row = row_of(campaign)
    assert (row.status, row.solution_status, row.energy) == ("failed", "converged", 0.5)
    assert "vertex.nc is damaged" in row.note


def test_status_follows_a_point_through_its_life(load):
    campaign = load(STUDY)

    def states(campaign):
        (row,) = status_rows(campaign)
        return row["solve"], row["vertex"], row["note"]

    assert states(campaign) == ("waiting", "waiting", "")
    files = store(campaign, vertex_status="noisy")
    assert states(campaign) == ("converged", "noisy", "of λ")
    tighter = load(STUDY.replace("beta", "vertex: {error: 0.001}, beta"))
    assert states(tighter)[:2] == ("converged", "outdated")
    files.result("vertex").unlink()
    progress = {"iterations": 12, "error": 0.0042, "target": 0.001, "sign": 0.5}
    checkpoint = xr.Dataset(attrs=progress | {"seconds_left": 600.0})
    storage.write(checkpoint, files.checkpoint("vertex"))
    (row,) = status_rows(tighter)
    assert list(row.values())[2:9] == ["paused", "-", "12", "0.0042", "0.001", "0.5", "10 min"]


@pytest.mark.parametrize(
    ("status", "normal", "note"),
    [("converged", -0.75, ""), ("unconverged", np.nan, "normal: unconverged")],
)
def test_an_ordered_point_stands_beside_its_normal_state(load, status, normal, note):
    campaign = load(STUDY.replace("susceptibilities: [antiferro]", "order: antiferro"))
    ((name, point),) = campaign.points.items()
    numbers = dict.fromkeys(OBSERVABLES, 0.125) | {"order_parameter": 0.6, "kinetic_energy": -1.0}
    numbers |= {f"{key}_err": 0.03 for key in numbers}
    numbers |= {"normal_kinetic_energy": normal, "normal_kinetic_energy_err": 0.04}
    attrs = {"status": "converged", "iterations": 7, "normal_status": status}
    solution = storage.stamp(xr.Dataset(numbers, attrs=attrs), point)
    storage.write(solution, campaign.results.point(name).result("solve"))
    row = row_of(campaign)
    assert (row.order_parameter, row.potential_energy, row.potential_energy_err) == (0.6, 0.5, 0.12)
    assert row.kinetic_energy_change == pytest.approx(-1 - normal, nan_ok=True)
    assert row.kinetic_energy_change_err == pytest.approx(0.05)
    assert (row.status, row.normal_status, row.note) == ("converged", status, note)
