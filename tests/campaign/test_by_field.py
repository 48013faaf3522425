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
