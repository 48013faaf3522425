"""χ from small fields, against free electrons, exact states, a symmetry, and the vertex."""

import numpy as np
import pytest
from scipy.optimize import brentq

import qc_core
from qc_core.lattice import make_lattice
from qc_core.response.zero_field import RATIO, Probe, ZeroField
from tests.exact import Exact, assert_agrees, ring
from tests.response.test_channels import STAGGERED, UNIFORM, free_chi

SQUARE = {"lattice": "square", "U": 4, "density": 1}
ED = {"kind": "ed", "bath_sites": 3}


def response(channels, **keys):
    point = qc_core.point(susceptibilities=channels, **{"cluster": 1, "solver": ED} | keys)
    return qc_core.vertex(qc_core.solve(point))


def assert_alike(first, second, precision, quantity="chi"):
    error = np.hypot(first[f"{quantity}_err"], second[f"{quantity}_err"]).values
    assert_agrees(first[quantity].values, error, second[quantity].values, precision)


@pytest.mark.parametrize(
    ("lattice", "method", "cluster", "solver", "channels"),
    [
        ("square", "dca", 1, "ed", [*UNIFORM, "antiferro", "s-wave", "d-wave"]),
        ("square", "dca", "2x2", "ctqmc", [*STAGGERED, "d-wave", "extended-s-wave"]),
        ("square", "cdmft", "2x2", "ed", ["antiferro", "d-wave", "spin(1,0)"]),
        ("honeycomb", "dca", 2, "ed", [*STAGGERED, "s-wave"]),
        ("triangular", "dca", 3, "ed", UNIFORM),
    ],
)
def test_free_electrons(lattice, method, cluster, solver, channels):
    keys = {"method": method, "cluster": cluster, "solver": {"kind": solver}}
    model = {"lattice": lattice, "U": 0, "mu": -0.6}
    found = response(channels, model=model, beta=2, vertex={"method": "field"}, **keys)
    expected = [free_chi(make_lattice(lattice), 2, -0.6, name) for name in found.channel.values]
    assert found.status == "converged"
    assert_agrees(found.chi.values, found.chi_err.values, expected, 1e-3, sigmas=1)
    assert np.abs(found.stoner).max() < 1e-3


@pytest.mark.parametrize(("U", "mu", "beta"), [(4, 2, 2), (5, 0.8, 3), (-3, -0.9, 2)])
def test_an_isolated_ring_has_the_response_of_its_exact_states(U, mu, beta):
    exact, signs = Exact(ring(4), U, mu, beta), np.diag([1.0, -1, 1, -1])
    operators = {
        "antiferro": ("spin", signs),
        "checkerboard": ("charge", signs),
        "extended-s-wave": ("pair", -ring(4) / 2),
        "s-wave": ("pair", np.eye(4)),
        "uniform-charge": ("charge", np.eye(4)),
        "uniform-spin": ("spin", np.eye(4)),
    }
    keys = {"beta": beta, "cluster": 4, "method": "finite", "solver": {"kind": "ed"}}
    found = response(list(operators), model={"lattice": "chain", "U": U, "mu": mu}, **keys)
    expected = np.array([exact.response(exact.bilinear(*o)) for o in operators.values()])
    assert_agrees(found.chi.values / expected, found.chi_err.values / expected, 1, 0.005, sigmas=1)


def test_a_free_moment_in_the_ground_state_has_no_finite_response():
    model = {"lattice": "chain", "U": 4, "density": 1}
    keys = {"temperature": 0, "cluster": 3, "method": "finite", "solver": {"kind": "ed"}}
    found = response(["uniform-spin"], model=model, **keys)
    assert (found.chi.item(), found.inverse_chi.item()) == (np.inf, 0)
    assert "degenerate" in found.reason


def test_the_uniform_spin_response_of_one_site_is_that_of_another_code():
    """TRIQS/tprf gives half of 0.695(2), by a field and by the vertex."""
    found = response(["uniform-spin"], model=SQUARE | {"U": 10}, beta=1)
    assert_agrees(found.chi.item(), np.hypot(found.chi_err.item(), 0.002), 0.695, 0.003, sigmas=2)


def test_the_sign_of_the_interaction_exchanges_spins_with_charges_and_pairs():
    spins = response(["antiferro", "uniform-spin"], model=SQUARE, temperature=0.5).chi.values
    channels = ["checkerboard", "s-wave", "uniform-charge"]
    others = response(channels, model=SQUARE | {"U": -4}, temperature=0.5).chi.values
    assert np.allclose(others, [spins[0], spins[0] / 2, spins[1]], rtol=2e-3)


def test_a_doped_site_has_the_response_that_its_vertex_gives():
    keys = {"model": SQUARE | {"density": 0.8}, "temperature": 0.5}
    channels = [*UNIFORM, "antiferro", "s-wave"]
    by_vertex = response(channels, solver={"error": 0.02}, vertex={"error": 0.01}, **keys)
    by_field = response(channels, **keys)
    assert by_field.status == "converged"
    assert_alike(by_field, by_vertex, 0.04)


@pytest.mark.parametrize("temperature", [0.35, 0.2])
def test_monte_carlo_in_a_field_gives_the_inverse_on_both_sides_of_the_transition(temperature):
    keys = {"model": SQUARE, "temperature": temperature}
    asked = {"method": "field", "error": 0.01}
    sampled = response(["antiferro"], solver={"error": 0.05}, vertex=asked, **keys)
    assert_alike(sampled, response(["antiferro"], **keys), 0.02, "inverse_chi")
    assert np.isnan(sampled.chi.item()) == (sampled.stoner.item() > 1) == (temperature < 0.23)


def test_a_finite_field_magnetises_alike_with_both_solvers_and_saturates():
    def moment(field, solver):
        model = SQUARE | {"U": 10, "field": field}
        solution = qc_core.solve(qc_core.point(model=model, beta=1, cluster=1, solver=solver))
        return solution.order_parameter.item(), solution.order_parameter_err.item()

    assert moment(0.02, ED)[0] / 0.02 == pytest.approx(0.695, abs=0.004)
    assert_agrees(*moment(-1, {"error": 0.1}), moment(1, ED)[0], 0.01, systematic=1e-3)
    assert moment(10, ED)[0] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("temperature", [1.5, 1.01, 0.9])
def test_the_limit_of_a_mean_field_magnet_is_curie_and_weiss_within_its_error(temperature):
    """m = tanh((m + h)/T), so 1/χ = T − 1."""
    weak, strong = (Probe(temperature * np.arctanh(m) - m, m, 0) for m in (0.1, 0.1 * RATIO))
    value, error = ZeroField(0.5, False, False).limit(weak, strong).inverse_chi
    assert abs(value - (temperature - 1)) < error / 4 < 0.001


def test_an_order_that_outlasts_the_field_is_no_response():
    def probe(h):
        return Probe(h, brentq(lambda m: np.tanh(2 * (m + h)) - m, 0.1, 1), 0)

    limit = ZeroField(0.5, False, True).limit(probe(0.001), probe(0.001 * RATIO))
    assert limit.spontaneous and np.isnan(limit.chi.value)


def test_a_cold_mott_insulator_is_incompressible_and_follows_curie_and_weiss():
    """Its moments meet through J = 4t²/U, so 1/χ = T + J on the square lattice."""
    found = response(UNIFORM, model=SQUARE | {"U": 14}, temperature=0.05)
    charge, spin = (found.sel(channel=name) for name in sorted(UNIFORM))
    assert found.status == "converged" and not np.isinf(found.stoner).any()
    assert abs(charge.chi) <= charge.chi_err < 1e-3
    assert spin.inverse_chi.item() == pytest.approx(0.05 + 4 / 14, rel=0.03)


def test_the_error_admits_a_bubble_that_diverges_in_the_ground_state():
    model = {"lattice": "chain", "U": 0, "mu": -0.6}
    found = response(["s-wave", "uniform-spin"], model=model, temperature=0)
    assert found.inverse_chi[0] <= 1.01 * found.inverse_chi_err[0]
    assert_agrees(found.chi[1].item(), found.chi_err[1].item(), 2 / np.pi / np.sqrt(3.64), 0.01)


def test_a_moment_that_the_bath_leaves_free_is_not_called_a_ferromagnet():
    model = {"lattice": "chain", "U": 2, "density": 1}
    found = response(["uniform-spin"], model=model, temperature=0, solver=ED | {"bath_sites": 2})
    assert found.status == "unconverged" and "bath sites" in found.reason
    assert np.isnan(found.chi) and np.isnan(found.stoner)
