"""The costs that `qcluster check` lists, and the limits. Costs are set here, not estimated."""

import pytest

import qc_core
from qc_core.campaign import limits, listing
from qc_core.campaign.kind import Cost

STUDY = """\
model: {lattice: square, U: 4}
cluster: 2x2
solver: {max_minutes: 10}
cases:
  - {temperature: 1}
  - {temperature: 0.5, susceptibilities: antiferro}
"""


def test_rows_and_totals_include_the_vertex(load, monkeypatch):
    monkeypatch.setattr(listing, "solve_cost", lambda point: Cost(60, 300))
    monkeypatch.setattr(listing, "vertex_cost", lambda point: Cost(600, 2500))
    campaign = load(STUDY)
    rows = listing.check_rows(campaign)
    assert list(rows[0]) == ["T", "stages", "solve CPU", "vertex CPU", "memory", "point"]
    costs = [(row["solve CPU"], row["vertex CPU"], row["memory"]) for row in rows]
    assert costs == [("60 s", "-", "300 MB"), ("60 s", "10 min*", "2.5 GB")]
    footer = listing.check_footer(campaign)
    assert "12 min of CPU time, and 2.5 GB" in footer
    assert "1 estimate(s) are capped by the budget" in footer


@pytest.mark.parametrize(
    ("model", "cluster", "warned"),
    [
        ("U: 4", "2x2", False),
        ("U: 4, mu: 2", "2x2", False),
        ("U: -4, density: 0.8", "2x2", False),
        ("U: 4, density: 0.8", "1", False),
        ("U: 4, density: 0.8", "2x2", True),
        ("U: 4, mu: 0", "2x2", True),
        ("U: 4, tp: -0.2", "2x2", True),
        ("U: 4", "3x3", True),
    ],
)
def test_the_sign_problem_is_mentioned_where_it_can_arise(load, model, cluster, warned):
    campaign = load(f"{{model: {{lattice: square, {model}}}, beta: 1, cluster: {cluster}}}")
    assert ("sign problem" in listing.check_footer(campaign)) == warned


def test_only_a_vertex_that_is_asked_for_counts_against_the_limit(load, monkeypatch):
    monkeypatch.setattr(limits, "vertex_cost", lambda point: Cost(1, 250_000))
    load(STUDY.replace("antiferro", "none"))
    with pytest.raises(qc_core.InputError, match=r"line 2, cluster: the vertex .* 250 GB.* 64 GB"):
        load(STUDY)


@pytest.mark.parametrize(("cluster", "temperature"), [("32x32", 0.001), ("2x2", 1e-200)])
def test_a_point_past_any_memory_is_refused(cluster, temperature):
    with pytest.raises(qc_core.InputError, match=r"needs about .* the limit of a job is 64 GB"):
        qc_core.point(model={"lattice": "square", "U": 8}, temperature=temperature, cluster=cluster)


def test_too_many_sites_are_refused_with_an_estimate():
    with pytest.raises(qc_core.InputError, match=r"10000 sites are too many, at 1\.6 GB"):
        qc_core.point(model={"lattice": "square"}, temperature=1, cluster="100x100")
