"""Searches in a campaign: first with results that are made up, then through the workflow."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import qc_core
from qc_core.campaign import records, searching
from qc_core.campaign.errors import InputError
from qc_core.campaign.listing import check_footer, check_rows
from qc_core.campaign.rounds import Rounds
from qc_core.campaign.status import status_rows
from qc_core.campaign.storage import StorageError
from qc_core.scaling.search import Goal
from tests.scaling.order_curves import order_parameter

BASE = "model: {lattice: square, U: 4}\ncluster: 2x2\n"
SEARCH = BASE + "temperature: {search: antiferro, from: 0.5, down_to: 0.04, tolerance: 0.003}\n"
TC = {"antiferro": 0.2, "d-wave": 0.08, "uniform-spin": 0.001}


def review(campaign):
    (standing,) = searching.standings(campaign).values()
    standing.keep(campaign.results)
    return standing


def measure(campaign, standing):
    """Do a round's jobs, and return their temperatures."""
    for name, stages in standing.needs.items():
        point, files = standing.points[name], campaign.results.point(name)
        channels = list(point.susceptibilities)
        values = [(point.temperature / TC[channel]) ** -0.3 for channel in channels]
        numbers = {"lambda": values, "lambda_err": [point.vertex.error] * len(values)}
        dataset = xr.Dataset({k: ("channel", v) for k, v in numbers.items()}, {"channel": channels})
        dataset = dataset.assign(mu=2.0, density=1.0).assign_attrs(status="converged")
        for stage in stages:
            records.store(dataset, point, files, stage)
    return [standing.points[name].temperature for name in standing.needs]


def complete(campaign):
    measured = []
    while (standing := review(campaign)).needs:
        measured += measure(campaign, standing)
    return standing, measured


def goals(campaign):
    return [s.goal for series in campaign.series.values() for s in series.searches.values()]


@pytest.mark.parametrize(
    ("keys", "goal"),
    [
        ("temperature: {search: antiferro}", Goal(0.5, 0.05)),
        ("temperature: {search: antiferro, down_to: 1}", Goal(2, 1)),
        ("cases: [{model: {t: 0.25}, temperature: {search: d-wave}}]", Goal(0.125, 0.0125)),
        ("temperature: {search: d-wave}\nvertex: {error: 0.001}", Goal(0.5, 0.05, None, 0.001)),
        (
            "temperature: [{search: d-wave, from: 1}, {search: d-wave, tolerance: 0.01}]",
            Goal(1, 0.05, 0.01),
        ),
    ],
)
def test_goals(load, keys, goal):
    assert goals(load(BASE + keys)) == [goal]


def test_each_series_has_its_search_and_a_momentum_is_no_axis(load):
    campaign = load(BASE + "seed: [1, 2]\ntemperature: {search: {spin: [1, 0]}}")
    assert [list(series.searches) for series in campaign.series.values()] == 2 * [["spin(1,0)"]]
    assert [point.susceptibilities for point in campaign.points.values()] == 2 * [("spin(1,0)",)]


def test_a_single_point_cannot_be_a_search():
    with pytest.raises(InputError, match="a single point has no search"):
        qc_core.point(model={"lattice": "square"}, cluster=1, temperature={"search": "antiferro"})


def test_check_lists_a_cooling_to_the_end(load):
    campaign = load(SEARCH)
    temperatures = [row["T"] for row in check_rows(campaign)]
    assert (temperatures[0], temperatures[-1]) == (0.5, 0.04)
    assert "1 search(es) will choose" in check_footer(campaign)


def test_edits_continue_a_finished_search(load):
    shallow = load(SEARCH.replace("0.04", "0.3"))
    assert "no crossing above down_to = 0.3" in complete(shallow)[0].verdicts["antiferro"]
    assert "no crossing above down_to = 0.3" in status_rows(shallow)[-1]["note"]
    standing, measured = complete(load(SEARCH))
    assert "met its tolerance of 0.003" in standing.verdicts["antiferro"]
    assert max(measured) < 0.3
    assert complete(load(SEARCH))[1] == complete(load(SEARCH.replace("0.003", "0.01")))[1] == []
    standing, measured = complete(load(SEARCH.replace("0.003", "0.0005")))
    assert "met its tolerance of 0.0005" in standing.verdicts["antiferro"]
    assert measured == pytest.approx(len(measured) * [0.2], rel=0.15)


def test_unfinished_requests_are_taken_up_unless_the_goal_has_changed(load):
    complete(load(SEARCH))
    tight = load(SEARCH.replace("0.003", "0.0001"))
    asked = review(tight)
    assert asked.needs and review(tight).points == asked.points
    assert "has yet to measure" in status_rows(tight)[-1]["note"]
    assert not review(load(SEARCH)).needs


@pytest.mark.parametrize("content", ["", "[1]", '{"antiferro": {"errors": 3}}'])
def test_a_damaged_journal_costs_no_point(load, content):
    campaign = load(SEARCH)
    before, _ = complete(campaign)
    campaign.results.journal(before.series.name).write_text(content)
    after, measured = complete(campaign)
    assert (measured, after.verdicts) == ([], before.verdicts)


def test_cases_share_the_points_of_a_series(load):
    cases = """cases:
      - {temperature: {search: antiferro}, susceptibilities: [uniform-spin]}
      - {temperature: {search: d-wave}}
      - {temperature: [0.5, 0.11], susceptibilities: [d-wave], vertex: {error: 0.001}}
      - {temperature: 0.33}
    """
    standing, _ = complete(load(BASE + cases))
    assert all("met its tolerance" in verdict for verdict in standing.verdicts.values())
    points = {point.temperature: point for point in standing.points.values()}
    assert len(points) == len(standing.points)
    assert points[0.5].susceptibilities == ("antiferro", "d-wave", "uniform-spin")
    assert (points[0.5].vertex.error, points[0.33].susceptibilities) == (0.001, ())
    assert points[min(points)].susceptibilities == ("d-wave",)
    assert not any(T > 0.11 for T in standing.choices["d-wave"])  # the list has cooled for it


def test_an_ordered_series_is_searched_by_the_order_that_is_named(load):
    keys = SEARCH.replace("antiferro", "d-wave") + "order: antiferro+d-wave"
    campaign = load(keys)
    while (standing := review(campaign)).needs:
        assert "yet to measure the order parameter" in standing.verdicts["d-wave"]
        for name, stages in standing.needs.items():
            point, numbers = standing.points[name], {"mu": 2.0, "density": 1.0}
            for order in point.orders:
                size = order_parameter("BCS", 0.2 * point.temperature / TC[order])
                numbers |= {f"order_parameter_{order}": size, f"order_parameter_{order}_err": 0.003}
            for stage in stages:
                solution = xr.Dataset(numbers, attrs={"status": "converged"})
                records.store(solution, point, campaign.results.point(name), stage)
    assert "met its tolerance" in standing.verdicts["d-wave"]
    assert float(standing.findings["d-wave"].split()[2]) == pytest.approx(0.08, abs=0.006)
    assert review(load(keys.replace("0.003", "0.01"))).points == standing.points
    assert {point.stages for point in standing.points.values()} == {("tile", "solve")}
    assert check_rows(campaign)[-1]["T"] == 0.04


def test_a_split_vertex_waits_for_its_solution_and_spectra_for_the_verdict(load):
    campaign, rounds = load(SEARCH + "vertex: {jobs: 2}\nspectra: true"), Rounds()
    steps = rounds.add(review(campaign))
    assert [(step.stages, step.part, step.after) for step in steps] == [
        (("tile", "solve"), None, ()),
        (("vertex",), 0, (0,)),
        (("vertex",), 1, (0,)),
        (("vertex",), None, (1, 2)),
    ]
    standing, _ = complete(campaign)
    for name in standing.points:
        campaign.results.point(name).result("spectra").unlink()
    assert [s.stages for s in rounds.add(review(campaign))] == len(standing.points) * [("spectra",)]


def test_spectra_that_follow_the_warmer_ones_are_made_one_after_another(load):
    campaign = load(SEARCH + "spectra: {default_model: warmer}")
    standing, _ = complete(campaign)
    for name in standing.points:
        campaign.results.point(name).result("spectra").unlink()
    steps = Rounds().add(standing := review(campaign))
    warmer = searching.grown(campaign, standing).warmer
    assert len(steps) > 2
    assert [[steps[n].name for n in step.after] for step in steps] == [
        [warmer[step.name]] if step.name in warmer else [] for step in steps
    ]


def test_rounds_that_leave_no_result_do_not_go_on_for_ever(load):
    standing, rounds = review(load(SEARCH)), Rounds()
    with pytest.raises(StorageError, match="end without a result"):
        for _ in range(10):
            rounds.add(standing)


NEEL = """
    model: {lattice: square, U: 4}
    cluster: 1
    solver: {error: 0.05}
    cases:
      - temperature: {search: antiferro, from: 0.28, tolerance: 0.01}
      - {model: {U: 0}, temperature: {search: antiferro, from: 1, down_to: 0.5}}
      - {model: {U: 0, density: 0.5}, temperature: 1}
"""


def test_a_search_is_killed_goes_on_and_then_computes_nothing(campaign_file):
    command = [Path(sys.executable).with_name("qcluster"), "run", campaign_file(NEEL), "-c2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as first:
        for line in first.stderr:
            if "_U4_" in line and "at T = 0.28;" in line:  # it has chosen its second point
                os.killpg(first.pid, signal.SIGKILL)
    assert first.returncode == -signal.SIGKILL

    second = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "_U4_n1_T0.28_" not in second.stderr
    assert "no crossing above down_to = 0.5" in second.stdout
    table = pd.read_csv("results/study/transitions.csv").set_index(["U", "density"])
    neel = table.loc[4, 1]
    assert (neel.kind, neel.Tc) == ("bracketed", pytest.approx(0.229, abs=4 * neel.Tc_err))
    assert neel.Tc_err <= 0.01 and "met its tolerance" in neel.note
    assert "no crossing" in table.note[0, 1] and "search" not in table.note[0, 0.5]
    assert qc_core.load("results/study").lambda_antiferro.sel(U=4).max() > 1

    third = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Nothing to be done" in third.stderr
    assert third.stdout == second.stdout
