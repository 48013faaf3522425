"""Ordered states in the figures and the findings, from planted numbers."""

import numpy as np
import pytest
import yaml

import qc_core
from qc_core.campaign.published import Published
from qc_core.campaign.report.comparison import compare
from qc_core.campaign.report.exhibits import Gallery
from qc_core.campaign.report.order_figures import energy_exhibits, order_exhibits
from qc_core.campaign.report.order_findings import order_findings
from qc_core.campaign.report.phase_figures import phase_exhibits
from qc_core.campaign.report.study import Study
from qc_core.plots.elements import distinct_momenta
from tests.plots import planted
from tests.plots.test_overviews import drawn, legend, near

PUBLISHED = Published.parse(
    yaml.safe_load("""
    source: A paper
    numbers:
    - {quantity: order_parameter_d-wave, value: 0.09, at: {density: 0.85, T: 0.03}}
    - {quantity: kinetic_energy_change, value: -0.03, error: 0.001, at: {density: 1, T: 0.03}}
    """)
)


@pytest.fixture(scope="module")
def joint(tmp_path_factory):
    return Study(planted.coexisting(tmp_path_factory.mktemp("joint")).folder)


@pytest.fixture(scope="module")
def cold(tmp_path_factory):
    return Study(planted.coexisting(tmp_path_factory.mktemp("cold"), [0.03]).folder)


def test_the_phase_diagram_has_both_orders_where_they_were_found(joint):
    (diagram,) = phase_exhibits(Gallery(joint))
    both = [(1 - n, T) for n, tc in planted.JOINT.items() for T in planted.COOLING if min(tc) > T]
    assert drawn(diagram.figure, "both") == near(sorted(both))
    critical = sorted((1 - n, T) for n, tc in planted.JOINT.items() for T in tc if T)
    assert drawn(diagram.figure, "bracketed") == pytest.approx(np.array(critical), abs=0.004)
    assert "coexistence" in legend(diagram.figure)
    assert "order parameters vanish" in diagram.figure.get_suptitle()


def test_the_smaller_order_and_its_published_value_are_magnified_alike(cold):
    (exhibit,) = order_exhibits(Gallery(cold, PUBLISHED))
    (axes,) = exhibit.figure.axes
    exhibit.figure.draw_without_rendering()
    factor = axes.get_ylim()[1] / axes.child_axes[0].get_ylim()[1]
    assert factor == pytest.approx(5)
    assert drawn(exhibit.figure, "published") == near([(0.85, 0.09 * factor)])
    (span,) = (patch for patch in axes.patches if patch.get_gid() == "coexistence")
    assert (span.get_x(), span.get_width()) == pytest.approx((0.875, 0.1))


def test_the_energies_are_drawn_and_compared(cold):
    (exhibit,) = energy_exhibits(Gallery(cold, PUBLISHED))
    assert drawn(exhibit.figure, "kinetic_energy_change")[-1] == near([1, -0.05 * 0.8**2])
    assert drawn(exhibit.figure, "published") == near([(1, -0.03)])
    assert list(compare(cold, PUBLISHED)["ours"]) == pytest.approx([0.099, -0.032], abs=0.001)


def test_the_findings_say_where_each_order_is(cold):
    (finding,) = order_findings(cold)
    assert "antiferro order at n = 0.9 to 1, none at n = 0.8 to 0.85" in finding
    assert "They coexist at n = 0.9 to 0.95." in finding
    assert "kinetic energy is lower by 0.0404(10), the potential energy is higher" in finding


def test_both_ways_to_tc_stand_in_one_figure_and_one_sentence(tmp_path):
    study = Study(planted.neel(tmp_path).folder)
    (exhibit,) = order_exhibits(Gallery(study))
    for gid in ("Tc", "other Tc"):
        assert drawn(exhibit.figure, gid)[:, 0] == near([planted.NEEL[1]])
    assert "and λ = 1 at 0.2500(15), 0.6 errors away" in order_findings(study)[0]


FAINT = {"order_parameter": 0.05, "order_parameter_err": 0.03}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"solution_status": "unconverged"}, "order is undecided at T = 0.1 (unconverged)"),
        (FAINT, "no antiferro order above 0.11 at T = 0.1"),
        (FAINT | {"solver": "ed"}, "undecided at T = 0.1 (too faint for its error)"),
        ({"solution_status": "noisy"}, "At T = 0.1 (noisy)"),
        ({"normal_status": "unconverged"}, "no energies to compare with (unconverged)"),
        ({"kinetic_energy_change_err": 0.02}, "kinetic energy is the same within 0.069"),
        ({"bath_residual": 0.3}, "bath misses Γ by 30%"),
    ],
)
def test_the_findings_claim_no_more_than_is_known(tmp_path, changes, words):
    rows = [planted.ordered_row("antiferro", 1, 0.1, [0.2], **changes)]
    (finding,) = order_findings(Study(planted.tabulated(tmp_path, rows).folder))
    assert words in finding


def test_an_ordered_state_has_the_three_patches_of_the_plaquette():
    model = {"lattice": "square", "U": 0, "density": 0.9}
    for order in ("none", "d-wave", "antiferro"):
        point = qc_core.point(model=model, cluster="2x2", temperature=0.5, order=order)
        assert distinct_momenta(qc_core.solve(point)) == [0, 1, 3]
