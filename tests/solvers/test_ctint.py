"""The solver on fixed cluster problems: two sites, each with a bath level, solved exactly."""

import numpy as np
import pytest

from qc_core.green.bins import Bins
from qc_core.green.matsubara import Matsubara
from qc_core.green.structure import Structure
from qc_core.green.two_particle import Orbits, Sector
from qc_core.solvers.ctint import InteractionExpansion
from qc_core.solvers.ctint import solver as solver_module
from qc_core.solvers.problem import ClusterProblem
from tests.exact import Exact, assert_agrees

BETA, SIGNS = 3, np.array([1, -1])
DIMER = Structure(np.array([[0, 1], [1, 0]]), np.array([[0.0], [1]]), np.array([[0], [np.pi]]))
GRID = Matsubara(BETA, 5)


def exact(U, mu, level, fields=(0,), staggered=0, coupling_change=0):
    """`staggered` and `coupling_change` add ±s_x to the site energies and to V², by spin."""
    hopping = np.zeros((2, 4, 4))
    for h, sigma, field in zip(hopping, (1, -1), np.resize(fields, 2), strict=True):
        h[0, 1] = -0.8
        h[[0, 1], [2, 3]] = np.sqrt(0.5 + sigma * SIGNS * coupling_change)
        h += h.T + np.diag([*(sigma * SIGNS * staggered - field), mu + level, mu + level])
    return Exact(hopping, [U, U, 0, 0], mu, BETA)


def problem(U, mu, level, fields=(0,)):
    hopping = np.array([[-field, -0.8] for field in fields])
    bath = np.array([0.5 / (GRID.z - level) * DIMER.identity] * len(fields))
    symmetric = mu == U / 2 and level == 0 and len(fields) == 1
    return ClusterProblem(DIMER, GRID, U, mu, hopping, bath, SIGNS if symmetric else None)


def run(problem, effort, sectors=None, count=48):
    solver = InteractionExpansion(np.random.default_rng(1), sectors)
    samples = [solver.solve(problem, effort) for _ in range(count)]
    return Bins.stack([s.weight for s in samples], [s.values for s in samples]), solver


CASES = {
    "half filled": (4, 2, 0),
    "doped": (5, 1, 0.4),
    "attractive": (-3, -1, 0.4),
    "in a field": (3, 1.2, -0.3, (0.3, -0.3)),
    "attractive, in a field": (-3, -1.2, 0.2, (0.3, -0.3)),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_against_full_diagonalisation(case):
    bins, _ = run(problem(*case), effort=24)
    reference, omega = exact(*case), GRID.omega[:2]
    green = [reference.green(omega, spin)[:, 0, :2] for spin in range(len(bins.mean("green")))]
    assert_agrees(*bins.estimate("green", lambda g: g[..., :2, :]), green, 0.002)
    sigma = problem(*case).inverse_weiss[:, :2] - DIMER.inverse(np.array(green))
    assert_agrees(*bins.estimate("sigma", lambda s: s[..., :2, :]), sigma, 0.015)
    assert_agrees(*bins.estimate("double_occupancy"), reference.double_occupancy[0], 0.001)
    assert_agrees(*bins.estimate("spin_correlation"), reference.spin_correlation()[0, :2], 0.005)


@pytest.mark.parametrize("name", ["half filled", "doped", "attractive"])
def test_the_four_point_function_is_the_response_of_the_green_function(name):
    """A source Σ h_ν O_ν in the action changes ⟨O⟩ by −βNc χ h; a field and a bath are sources."""
    case, n, step = CASES[name], 8, 1e-4
    forms, phases = np.array([np.diag(SIGNS)] * 2) / 2**0.5, np.array([1, 1j])
    orbits, links = Orbits(DIMER.pair_class, np.diag(SIGNS)), np.array([[0, 1], [1, 0]])
    sector = Sector(DIMER, "spin", forms, phases, SIGNS * 1.0, orbits, links, n)
    bins, _ = run(problem(*case), effort=6, sectors={"spin": sector})

    def response(source):
        """Of O_ν = Σ_x s_x (G↑ − G↓)_xx at the two lowest frequencies."""
        g = exact(*case, **{source: step}).green(GRID.omega[:2])
        return -2 * (g[:, 0, 0] - g[:, 1, 1]) / step / (2 * BETA)

    def measured(h):
        def contract(means):
            change = means["susceptibility.spin"] @ h / means["susceptibility_norm"]
            return np.append(2**0.5 * (change[0:4:2] - 1j * change[1:4:2]), change[-1])

        return bins.jackknife(contract)

    total = 2 * exact(*case).susceptibility([1, -1, 0, 0])  # which divides by four sites
    assert_agrees(*measured(np.eye(2 * n + 1)[-1]), [*response("staggered"), total], 0.04)
    bath = 1 / (1j * GRID.omega[:n] - case[2])
    value, error = measured(np.append(8**0.5 * bath.view(float), 0))
    assert_agrees(value[:2], error[:2], response("coupling_change"), 0.006)


def test_updates_keep_the_inverse_to_round_off(monkeypatch):
    large = ClusterProblem(
        DIMER, Matsubara(100, 5), 5, 2, np.array([[0, -0.8]]), 0 * Matsubara(100, 5).z[None]
    )
    _, solver = run(large, effort=2, count=2)
    assert solver.settings()["block_size"] == 64
    assert 0 < solver.settings()["round_off"] < 2e-3

    monkeypatch.setattr(solver_module, "SINGLE_PRECISION_DRIFT", 1e-12)
    _, solver = run(problem(*CASES["doped"]), effort=4, count=8)
    assert solver.settings()["precision"] == "float64"
    assert 0 < solver.settings()["round_off"] < 1e-10


def test_a_seed_fixes_the_result():
    first, second = (run(problem(*CASES["doped"]), effort=1, count=3)[0] for _ in range(2))
    assert np.array_equal(first.values["sigma"], second.values["sigma"])
