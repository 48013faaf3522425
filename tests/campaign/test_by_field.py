"""Susceptibilities from fields in a campaign: refusals, restarts, shares, Tc and the report."""

import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qc_core
from qc_core.campaign.allowance import Allowance, Paused
from qc_core.campaign.errors import InputError
from qc_core.campaign.estimates import solve_cost, vertex_cost
from qc_core.campaign.limits import check_hilbert_space
from qc_core.campaign.stages.vertex import merge_vertex

SQUARE = {"lattice": "square", "U": 4}
ED = {"kind": "ed", "bath_sites": 2}


def site(**keys):
    usual = {"model": SQUARE, "temperature": 0.5, "cluster": 1, "solver": ED}
    return qc_core.point(**usual | {"susceptibilities": ["antiferro", "uniform-charge"]} | keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"susceptibilities": ["p-wave"]}, "triplets.*use the solver ctqmc"),
        ({"susceptibilities": ["odd-s-wave"]}, "odd in time"),
        (
            {"susceptibilities": ["p-wave"], "solver": {}, "vertex": {"method": "field"}},
            "remove vertex.method",
        ),
        (
            {"susceptibilities": ["checkerboard"], "model": SQUARE | {"density": 0.8}},
            "half filling",
        ),
    ],
)
def test_a_channel_without_a_field_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        site(**keys)


def test_stops_and_shares_change_nothing(tmp_path):
    solution = qc_core.solve(site())
    whole, asked, stops = qc_core.vertex(solution), itertools.count(1), 0
    allowance = Allowance(tmp_path / "checkpoint.nc", should_stop=lambda: next(asked) % 7 == 0)
    for stops in range(60):  # noqa: B007
        try:
            resumed = qc_core.vertex(solution, allowance=allowance)
            break
        except Paused:
            continue
    assert stops > 1
    shared = site(vertex={"jobs": 3})
    joined = merge_vertex([qc_core.vertex(solution, shared, part=i) for i in range(3)], shared)
    for other in (resumed, joined):
        assert np.allclose(other.chi, whole.chi, rtol=1e-5)
        assert other.iterations == whole.iterations


def test_each_route_keeps_its_work_while_the_other_runs(tmp_path):
    def point(method):
        keys = {"solver": {"error": 0.1}, "susceptibilities": ["antiferro"], "temperature": 1}
        return site(vertex={"method": method, "error": 0.05}, **keys)

    solution, allowance = qc_core.solve(point("auto")), Allowance(tmp_path / "checkpoint.nc")
    runs = [qc_core.vertex(solution, point(m), allowance=allowance) for m in 2 * ["auto", "field"]]
    assert [np.isnan(run["lambda"].item()) for run in runs] == 2 * [False, True]
    assert [run.iterations for run in runs[:2]] == [run.iterations for run in runs[2:]]


def test_a_search_finds_the_neel_temperature_without_a_vertex(campaign_file, tmp_path):
    """DCore's tutorial has T_N ≈ 0.23."""
    name = campaign_file("""
        model: {lattice: square, U: 4}
        cluster: 1
        solver: {kind: ed, bath_sites: 3}
        temperature: {search: antiferro, from: 0.4}
    """)
    command = [Path(sys.executable).with_name("qcluster"), "run", name, "-c1"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    folder = tmp_path / "results/study"
    (row,) = pd.read_csv(folder / "transitions.csv").itertuples()
    assert (row.source, row.kind) == ("inverse chi", "bracketed")
    assert abs(row.Tc - 0.23) < 0.005 and 0.001 < row.Tc_err < 0.005
    assert "met its tolerance" in row.note and "λ" not in row.note
    summary = pd.read_csv(folder / "summary.csv")
    assert ((summary.inverse_chi_antiferro > 0) == (row.Tc < summary["T"])).all()
    figures = [path.name for path in (folder / "figures").glob("*.png")]
    assert any("inverse" in name for name in figures)
    assert not any("lambda" in name for name in figures)


def test_a_pair_field_that_outgrows_the_memory_is_refused():
    keys = {"temperature": 0, "solver": {"kind": "ed", "bath_sites": 15}}
    site(susceptibilities=["uniform-charge"], **keys)
    with pytest.raises(InputError, match="in the field of s-wave the Hilbert space needs"):
        check_hilbert_space(site(susceptibilities=["s-wave"], **keys), 10_000)


def test_the_estimates_know_of_orders_fields_and_probes():
    def seconds(model=None, **keys):
        usual = {"temperature": 0.1, "cluster": 16, "solver": {"max_minutes": 1e4}}
        model = SQUARE | {"density": 0.9} | (model or {})
        return solve_cost(qc_core.point(model=model, **usual | keys)).seconds

    assert 5 <= seconds(order="d-wave") / seconds() < 12
    assert seconds(order="d-wave", solver={"max_minutes": 0.1}) == 6
    assert seconds({"density": 1, "field": 0.2}) == seconds({"density": 1})
    assert seconds({"U": -4, "field": 0.2}) > 2 * seconds({"U": -4})
    large = {"temperature": 0, "solver": {"kind": "ed", "bath_sites": 11}}
    spin, pair = (vertex_cost(site(susceptibilities=[c], **large)) for c in ("antiferro", "s-wave"))
    assert pair.seconds > 2 * spin.seconds and pair.megabytes > spin.megabytes


def test_a_sweep_of_the_field_gives_the_magnetisation(campaign_file, tmp_path):
    """Isolated atoms have m = sinh βh / (cosh βh + exp(−βU/2))."""
    name = campaign_file("""
        model: {lattice: square, t: 0, U: 4, field: [0.1, 0.5, 2]}
        cluster: 1
        solver: {kind: ed}
        beta: 1
    """)
    command = [Path(sys.executable).with_name("qcluster"), "run", name, "-c1"]
    subprocess.run(command, capture_output=True, check=True)
    table = pd.read_csv(tmp_path / "results/study/summary.csv")
    expected = np.sinh(table.field) / (np.cosh(table.field) + np.exp(-2))
    assert np.allclose(table.order_parameter, expected, atol=1e-6)
