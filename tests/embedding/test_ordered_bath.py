"""Exact diagonalisation in ordered states and in fields, through the public API."""

import itertools

import numpy as np
import pytest

import qc_core
from qc_core.campaign.allowance import Allowance, Paused
from qc_core.campaign.errors import InputError
from qc_core.campaign.points import model_of
from qc_core.campaign.stages.common import embedding_of
from tests.embedding.test_discrete_bath import numbers
from tests.exact import Exact, assert_agrees, ring


def point(order, T, bath=3, cluster=1, method="cdmft", order_field=0, **model):
    solver = {"kind": "ed"} | ({} if bath is None else {"bath_sites": bath})
    keys = {"temperature": T, "cluster": cluster, "method": method, "order_field": order_field}
    return qc_core.point(model={"lattice": "square"} | model, order=order, solver=solver, **keys)


def solved(*arguments, start=None, **keys):
    solution = qc_core.solve(point(*arguments, **keys), start=start)
    assert solution.attrs["status"] == "converged", solution.attrs["reason"]
    return solution


def order_of(*arguments, **keys):
    return solved(*arguments, **keys).order_parameter.item()


def test_the_magnetisation_of_one_site_and_the_error_of_a_small_bath():
    small, large = (solved("antiferro", 0.1, bath, U=4) for bath in (2, 4))
    assert large.order_parameter == pytest.approx(0.565, abs=0.0015)  # DCore's tutorial
    assert large.energy < large.normal_energy - 0.04
    assert abs(small.order_parameter - large.order_parameter) < small.order_parameter_err < 0.03


@pytest.mark.parametrize(
    ("order", "model"), [("antiferro", {"U": 2.5}), ("s-wave", {"U": -2.5, "density": 0.5})]
)
def test_the_error_of_a_poor_bath_has_the_size_of_its_miss(order, model):
    poor, good = (solved(order, 0.06, bath, **model) for bath in (2, 4))
    assert 0.1 < abs(poor.order_parameter - good.order_parameter) / poor.order_parameter_err < 2
    assert good.order_parameter_err < poor.order_parameter_err / 2


def test_pairs_enlarge_the_space_that_is_refused():
    keys = {"T": 0, "bath": 13, "cluster": "2x2", "U": 4, "density": 0.9}
    point("none", **keys | {"bath": 12})
    with pytest.raises(InputError, match=r"pairs.* 2,333,606,220 states"):  # 34 choose 17
        point("d-wave", **keys)


@pytest.mark.parametrize(("T", "field"), [(0, 0), (0.15, 0), (0.3, 0.2)])
def test_attraction_turns_the_antiferromagnet_into_pairs_or_a_checkerboard(T, field):
    magnet = solved("antiferro", T, U=4, order_field=field)
    m, kinetic, double = numbers(magnet, ["order_parameter", "kinetic_energy", "double_occupancy"])
    assert m > 0.3
    for order, share in [("s-wave", 0.5), ("checkerboard", 1)]:
        other = solved(order, T, U=-4, order_field=field)
        found = numbers(other, ["order_parameter", "kinetic_energy", "density"])
        assert np.allclose(found, [share * m, kinetic, 1], atol=2e-5)
        assert abs(other.double_occupancy + double - 0.5) < magnet.double_occupancy_err
        assert "too small" not in other.attrs["reason"]


@pytest.mark.parametrize("T", [0, 0.2])
def test_a_field_at_half_filling_is_the_doping_of_attracting_electrons(T):
    polarised, doped = solved("none", T, 5, U=4, field=0.4), solved("none", T, 5, U=-4, mu=-1.6)
    assert polarised.density == pytest.approx(1, abs=1e-8)
    assert polarised.order_parameter > 0.3
    miss = abs(polarised.order_parameter - (doped.density - 1))
    assert miss < 2 * polarised.order_parameter_err < 0.05


def test_the_order_ends_where_the_response_to_a_small_field_diverges():
    cold, warm, field = np.array([0.228, 0.2295]), np.array([0.231, 0.233]), 1e-6
    squares = [order_of("antiferro", T, U=4) ** 2 for T in cold]
    inverses = [field / order_of("antiferro", T, U=4, order_field=field) for T in warm]
    below, above = np.polyfit(squares, cold, 1)[1], np.polyfit(inverses, warm, 1)[1]
    assert below == pytest.approx(above, abs=5e-5)
    assert below == pytest.approx(0.23, abs=0.005)  # DCore's tutorial


def test_above_tc_the_state_is_the_normal_one_and_no_trap_for_a_colder_point():
    hot = solved("antiferro", 0.2315, U=4)
    assert hot.order_parameter == 0
    assert abs(hot.energy - hot.normal_energy) < 1e-6
    fresh, later = (order_of("antiferro", 0.228, U=4, start=start) for start in (None, hot))
    assert later == pytest.approx(fresh, abs=5e-4)
    assert fresh > 0.1


@pytest.mark.parametrize(("order", "density"), [("s-wave", 0.8), ("checkerboard", 1)])
def test_an_order_that_the_interaction_opposes_dies_or_follows_its_field(order, density):
    model = {"U": 4, "density": density}
    assert order_of(order, 0.1, **model) == 0
    weak, stronger = (order_of(order, 0.1, order_field=h, **model) for h in (0.01, -0.02))
    assert stronger == pytest.approx(2 * weak, rel=0.01)
    assert 0 < weak < order_of(order, 0.1, order_field=0.01, U=0, density=density) / 3


@pytest.mark.parametrize(
    ("order", "model"),
    [
        ("antiferro", {"U": 5, "density": 0.95, "tp": -0.2}),
        ("s-wave", {"U": -4, "density": 0.7, "field": 0.2}),
    ],
)
def test_monte_carlo_finds_the_same_state(order, model):
    exact = solved(order, 0.125, 4, **model)
    keys = {"model": {"lattice": "square"} | model, "temperature": 0.125, "cluster": 1}
    sampled = qc_core.solve(qc_core.point(**keys, order=order, solver={"error": 0.03}))
    assert exact.order_parameter > 0.2
    for name in ("order_parameter", "kinetic_energy", "double_occupancy"):
        error = np.hypot(sampled[f"{name}_err"], exact[f"{name}_err"]).item()
        assert_agrees(sampled[name].item(), error, exact[name].item(), 0.01)


@pytest.mark.parametrize("order", ["antiferro", "checkerboard", "s-wave"])
def test_a_ring_in_the_field_of_an_order(order):
    staggered, unit = 0.3 * np.diag([1, -1, 1, -1]), np.eye(4)
    up, down = {"antiferro": (1, -1), "checkerboard": (1, 1), "s-wave": (0, 0)}[order]
    hopping = [ring(4) - up * staggered, ring(4) - down * staggered]
    exact = Exact(hopping, 3, 0.7, 2, -0.3 * unit * (order == "s-wave"))
    solution = solved(order, 0.5, None, 4, "finite", 0.3, lattice="chain", U=3, mu=0.7)
    kind = {"antiferro": "spin", "checkerboard": "charge", "s-wave": "pair"}[order]
    m = abs(exact.mean(exact.bilinear(kind, unit if kind == "pair" else staggered / 0.3))) / 4
    found = numbers(solution, ["order_parameter", "density", "double_occupancy", "energy"])
    expected = [m, exact.density, exact.double_occupancy.mean(), exact.energy + 0.3 * up * m]
    assert np.allclose(found, expected, atol=1e-6)


def test_a_plaquette_in_the_fields_of_both_orders():
    both = point("antiferro+d-wave", 0.5, None, "2x2", "finite", 0.2, U=5, mu=1.2)
    x, y = embedding_of(both).method.cluster.positions.T
    dx, dy = np.abs(x - x[:, None]), np.abs(y - y[:, None])
    form, signs = (dx + dy == 1) * (dx - dy), np.diag((-1) ** (x + y))
    hopping = [-2 * np.abs(form) - spin * 0.2 * signs for spin in (1, -1)]
    exact, solution = Exact(hopping, 5, model_of(both).mu, 2, -0.2 * form), qc_core.solve(both)
    for name, kind, matrix in [("antiferro", "spin", signs), ("d-wave", "pair", form)]:
        expected = abs(exact.mean(exact.bilinear(kind, matrix))) / 4
        assert solution[f"order_parameter_{name}"] == pytest.approx(expected, abs=1e-6)
    green = exact.nambu(solution.omega_n.values[:3])
    assert np.allclose(abs(solution.green.values[:3]), abs(green), atol=1e-7)


def test_stops_change_nothing_in_a_paired_state(tmp_path):
    asked, stops, paired = itertools.count(1), 0, point("s-wave", 0.1, U=-4, density=0.8)
    whole = qc_core.solve(paired)
    allowance = Allowance(tmp_path / "checkpoint.nc", should_stop=lambda: next(asked) in (2, 7, 10))
    while True:
        try:
            pieces = qc_core.solve(paired, allowance=allowance)
            break
        except Paused:
            stops += 1
    again = qc_core.solve(paired, allowance=Allowance(allowance.checkpoint))
    assert stops == 3
    assert np.allclose(pieces.history_order, whole.history_order, atol=1e-8)
    assert again.order_parameter_err == pytest.approx(whole.order_parameter_err.item())
    assert np.allclose(again.best_green_positions, whole.best_green_positions, atol=1e-6)


@pytest.mark.parametrize("method", ["cpt", "vca"])
def test_a_saturated_chain_is_a_band_of_one_spin(method):
    model = {"lattice": "chain", "U": 4, "mu": 1, "field": 0.5}
    solution, fermi = solved("none", 0, None, 2, method, **model), np.arccos(-1.5 / 2)
    found = numbers(solution, ["order_parameter", "density", "energy"])
    assert np.allclose(found, np.array([fermi, fermi, -2 * np.sin(fermi)]) / np.pi, atol=1e-4)
    with pytest.raises(InputError, match=method):
        point("ferro", 0, None, 2, method, **model)
