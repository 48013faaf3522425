"""Ordered states in the two tables of fits."""

import numpy as np
import pandas as pd
import pytest

from qc_core.campaign.fits.sizes import MERMIN_WAGNER, OTHER_PHASE
from qc_core.campaign.fits.transitions import FORCED
from qc_core.campaign.stages.scaling import extrapolations_table, scaling, transitions_table
from qc_core.scaling.forms import HEISENBERG_NU
from tests.plots.planted import COOLING, TEMPERATURES, ordered_row, row


def tables(rows):
    fits = scaling(pd.DataFrame(rows))
    return transitions_table(fits), extrapolations_table(fits)


def test_each_source_has_its_own_series_and_says_what_it_is():
    rows = [row(1, T, order="none") for T in TEMPERATURES]
    rows += [ordered_row("antiferro", 1, T, [0.18]) for T in COOLING]
    found = tables(rows)[0].query("channel == 'antiferro'")
    assert found[["order", "source"]].values.tolist() == [
        ["none", "lambda"],
        ["antiferro", "order_parameter"],
    ]
    assert (abs(found["Tc"] - [0.25, 0.18]) < 2 * found["Tc_err"]).all()
    assert (found["Tc_err"] < 0.004).all()


def test_two_orders_have_a_row_each():
    found = tables([ordered_row("antiferro+d-wave", 0.9, T, [0.13, 0.08]) for T in COOLING])[0]
    assert list(found["channel"]) == ["antiferro", "d-wave"]
    assert list(found["Tc"]) == pytest.approx([0.13, 0.08], rel=0.03)


def test_an_unconverged_point_is_left_out():
    stuck = {"order_parameter": 0.3, "solution_status": "unconverged"}
    rows = [ordered_row("ferro", 1, T, [0.2], **(stuck if T == 0.22 else {})) for T in COOLING]
    (found,) = tables(rows)[0].itertuples()
    assert found.channel == "uniform-spin"
    assert abs(found.Tc - 0.2) < 2 * found.Tc_err < 0.02
    assert "left out T = 0.22 (unconverged)" in found.note


@pytest.mark.parametrize(("order", "key"), [("antiferro", "order_field"), ("ferro", "field")])
def test_a_field_that_holds_the_order_leaves_no_transition(order, key):
    found = tables([ordered_row(order, 1, T, [0.2], **{key: 0.01}) for T in COOLING])[0]
    assert found[["kind", "note"]].values.tolist() == [["none", FORCED]]


def test_tc_is_extrapolated_in_the_size():
    critical = {Nc: 0.2 + 0.2 * Nc ** (-1 / (3 * HEISENBERG_NU)) for Nc in (8, 18, 32, 64)}
    rows = [
        ordered_row("antiferro", 1, T, [tc], Nc, lattice="cubic")
        for Nc, tc in critical.items()
        for T in np.linspace(0.16, 0.3, 8)
    ]
    (limit,) = tables(rows)[1].query("quantity == 'Tc_antiferro'").itertuples()
    assert limit.source == "order_parameter"
    assert abs(limit.value - 0.2) < 2 * limit.value_err < 0.006


@pytest.mark.parametrize(
    ("sizes", "limit", "words"),
    [
        ({4: 0, 8: 0.6, 16: 0.55, 32: 0.525}, 0.5, MERMIN_WAGNER),
        ({4: 0.7, 8: 0.6, 16: 0.55, 32: 0}, np.nan, OTHER_PHASE),
    ],
)
def test_no_size_fit_runs_across_a_transition(sizes, limit, words):
    rows = [ordered_row("antiferro", 1, 0.1, [1], n, order_parameter=m) for n, m in sizes.items()]
    (fit,) = tables(rows)[1].query("quantity == 'order_parameter'").itertuples()
    assert fit.value == pytest.approx(limit, nan_ok=True)
    assert words in fit.note
