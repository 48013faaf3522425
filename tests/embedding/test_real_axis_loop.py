"""The loop on the real axis, with a solver whose Σ has one formula on both axes."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ellipk

import qc_core
from qc_core.campaign.kind import Kind
from qc_core.campaign.points import model_of
from qc_core.campaign.solvers import SOLVERS
from qc_core.campaign.stages.common import embedding_of
from qc_core.embedding.loop import Loop
from qc_core.embedding.patch_dos import patch_dos
from qc_core.embedding.real_bath import lattice_green
from qc_core.green.real_grid import RealGrid, Retarded, folded, unfolded
from qc_core.solvers.problem import REAL_SIGMA, Sample

NODES = RealGrid(2 * np.sinh(np.linspace(-2.5, 2.5, 400)))


class Born:
    """Σ = Σ_H + g/2 on each site, with g = (𝒢⁻¹ − Σ_H + i)⁻¹ and Hartree's Σ_H."""

    most_effort, real_grid = 1.0, NODES

    def measure(self, problem, effort):
        self.problem, structure, grid = problem, problem.structure, problem.grid
        one, static = structure.identity, (problem.hartree + 0 * problem.hopping)[:, None]
        for _ in range(3 * bool(problem.images)):
            occupation = grid.sum(problem.green(static))
            static = problem.with_tail(0 * problem.hybridisation[:, : grid.n_solved], occupation)
            static = static[:, -1:].real
        energy = NODES.omega[:, None] * one + problem.mu * structure.charge
        real = energy - problem.hopping[:, None] - problem.real.hybridisation
        sigma, real_sigma = (
            static + one / 2 * structure.inverse(weiss - static + 1j * one)
            for weiss in (problem.inverse_weiss, real)
        )
        values = {"sigma": sigma, "green": problem.green(sigma), REAL_SIGMA: real_sigma}
        return values | {"double_occupancy": np.array(0.25), "spin_correlation": structure.identity}

    def conclude(self, problem, sums):
        return Sample(dict(sums))

    def settings(self):
        return {"warning": "this is no Hubbard model"}

    def state(self):
        return {}

    def restore(self, state):
        pass


def test_the_transform_is_exact_for_a_piecewise_linear_spectrum():
    rng = np.random.default_rng(0)
    grid = RealGrid(np.sort(rng.normal(size=12)))
    spectrum = rng.random((12, 1))
    x = np.pad(grid.omega, 1, "reflect", reflect_type="odd")
    y = np.pad(spectrum[:, 0], 1)
    for z in (0.3 + 0.05j, 40j, 1e7 + 1j):
        exact = quad(
            lambda w, z=z: np.interp(w, x, y) / (z - w),
            x[0],
            x[-1],
            points=x,
            complex_func=True,
            epsabs=0,
            epsrel=1e-10,
        )[0]
        assert grid.transform(spectrum, np.array([z])).item() == pytest.approx(exact, rel=1e-9)
    assert grid.retarded(spectrum) == pytest.approx(
        grid.transform(spectrum, grid.omega + 1e-12j), abs=1e-7
    )


def test_folding_turns_the_mirror_image_into_the_conjugate():
    f = np.random.default_rng(0).normal(size=(2, 6, 4)).view(complex)
    assert folded(f[:, ::-1].conj()) == pytest.approx(folded(f).conj())
    assert unfolded(folded(f)) == pytest.approx(f)


@pytest.mark.parametrize(
    ("method", "cluster", "tolerance"), [("dca", 1, 0.02), ("dca", 2, 0.03), ("cdmft", "2x2", 0.02)]
)
def test_without_interaction_the_square_lattice_has_its_elliptic_density(
    method, cluster, tolerance
):
    point = qc_core.point(
        model={"lattice": "square"}, method=method, cluster=cluster, temperature=1
    )
    embedding, omega = embedding_of(point), np.array([-3.3, -1.7, 0.6, 2.5, 4.8])
    zero = Retarded(NODES, np.zeros((1, 400, len(embedding.structure.identity)), complex))
    dos = -embedding.structure.trace(lattice_green(embedding, 0, zero, omega))[0].imag / np.pi
    exact = ellipk(1 - omega**2 / 16) / (2 * np.pi**2) * (np.abs(omega) < 4)
    assert dos == pytest.approx(exact, rel=tolerance, abs=1e-4)


CASES = {
    "one site": ({"density": 0.8}, {"cluster": 1}, True),
    "doped plaquette": ({"density": 0.8, "tp": -0.2}, {"cluster": "2x2"}, True),
    "field": ({"density": 0.9, "field": 0.2}, {"cluster": 2}, True),
    "antiferro": ({}, {"cluster": "2x2", "order": "antiferro"}, True),
    "alternating": ({}, {"cluster": 1, "order": "antiferro"}, True),
    "frustrated": ({"tp": -0.2}, {"cluster": 1, "order": "antiferro"}, False),
    "checkerboard": ({"U": -4}, {"cluster": 1, "order": "checkerboard"}, True),
    "s-wave": ({"U": -4, "density": 0.8}, {"cluster": 1, "order": "s-wave"}, True),
    "open": ({"density": 0.9, "lattice": "chain"}, {"cluster": 2, "method": "cdmft"}, False),
    "honeycomb": ({"density": 0.9, "lattice": "honeycomb"}, {"cluster": 2}, False),
}


@pytest.mark.parametrize("case", CASES)
def test_the_bath_is_one_function_on_both_axes(case):
    model, rest, by_dos = CASES[case]
    point = qc_core.point(model={"lattice": "square", "U": 4} | model, temperature=0.3, **rest)
    embedding, solver = embedding_of(point), Born()
    loop = Loop(embedding, model_of(point), solver)
    for _ in range(6):
        loop.iterate(1, 0.7)
    problem = solver.problem
    continued = NODES.transform(-problem.real.hybridisation.imag / np.pi, problem.grid.z[:8])
    assert bool(patch_dos(embedding.method)) == by_dos
    assert np.abs(problem.hybridisation[:, 0]).max() > 0.1
    # A sum over k̃ is off by η²Γ″, with η = 0.1.
    assert continued == pytest.approx(problem.hybridisation[:, :8], abs=1e-3 if by_dos else 1e-2)


@pytest.mark.parametrize("order", ["none", "antiferro"])
def test_a_point_stores_its_real_axis_and_its_spectra_give_back_its_green_function(
    monkeypatch, order
):
    monkeypatch.setitem(SOLVERS, "ed", Kind("ed", "Born", lambda *_: Born(), real_axis=True))
    keys = {"model": {"lattice": "square", "U": 4}, "cluster": 1, "solver": {"kind": "ed"}}
    keys |= {"order": order, "spectra": {"k": [[1, 0], [0, 0]]}}
    warm = qc_core.solve(qc_core.point(temperature=0.35, **keys))
    solution = qc_core.solve(qc_core.point(temperature=0.3, **keys), start=warm)
    assert solution.attrs["status"] == "converged"
    assert solution.attrs["warning"] == "this is no Hubbard model"
    spectra = qc_core.spectra(solution)
    z = 1j * solution["omega_n"].values[:4]
    green = NODES.transform(spectra["dos"].values[:, None], z)[:, 0]
    local = solution["green"].mean([d for d in solution["green"].dims if d != "omega_n"])
    assert green == pytest.approx(local.values[:4], abs=5e-4)
    assert spectra["spectral_sum_rule"].values == pytest.approx(1, abs=0.01)
    assert ("normal_dos" in spectra) == (order != "none")
