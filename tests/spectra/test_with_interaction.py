"""Spectra of Monte Carlo solutions, against a diagonalisation and against a second route."""

import numpy as np
import pytest
from scipy.special import expit

import qc_core
from qc_core.continuation import gap
from tests.exact import Exact, assert_agrees, ring
from tests.spectra.planted_states import smeared

U, MU, BETA = 4, 1.5, 3
EXACT = Exact(ring(4), U, MU, BETA)


def solved(model, error, **keys):
    point = qc_core.point(model=model, beta=BETA, solver={"error": error}, **keys)
    return qc_core.solve(point)


@pytest.fixture(scope="module")
def solution():
    return solved({"lattice": "chain", "U": U, "mu": MU}, 0.01, cluster=4, method="finite")


@pytest.fixture(scope="module")
def found(solution):
    return qc_core.spectra(solution)


def exact_green(z, k):
    waves = np.exp(1j * np.outer(k, range(4))) / 2
    return np.einsum("ki,zij,kj->kz", waves.conj(), EXACT.green(-1j * np.array(z)), waves)


@pytest.mark.parametrize("name", ["spectral", "spectral_patch"])
def test_both_routes_give_the_exact_spectrum_at_a_finite_resolution(found, name):
    z = np.linspace(-5, 5, 11) + 1.5j
    assert np.abs(smeared(found[name], z) - exact_green(z, found.kx)).max() < 0.04
    occupations = (found[name] * expit(-BETA * found.omega)).integrate("omega")
    waves = np.cos(np.outer(found.kx, range(4)))
    assert np.allclose(occupations, -waves @ EXACT.green_tau([BETA])[0, 0], atol=0.006)
    assert found[f"{name}_fits"].all()
    assert "status" not in found.attrs


def test_the_self_energy_is_causal_and_has_the_exact_moments(found):
    n = EXACT.density / 2
    assert (found.sigma.imag < 0).all()
    weight = -found.sigma.imag.integrate("omega") / np.pi
    assert np.allclose(weight, U**2 * n * (1 - n), rtol=0.03)
    z = np.linspace(-4, 4, 9) + 2j
    exact = z + MU + 2 * np.cos(found.kx.values)[:, None] - 1 / exact_green(z, found.kx)
    assert np.abs(U * n + smeared(-found.sigma.imag / np.pi, z) - exact).max() < 0.1


def test_the_quasiparticle_weight(found):
    z = np.array([1j, 3j]) * np.pi / BETA
    damping = (1 / exact_green(z, found.kx) - z).imag
    expected = 1 / (1 + damping[:, 0] / z[0].imag)
    weight, error = found.quasiparticle_weight.values, found.quasiparticle_weight_err.values
    assert_agrees(weight, error, expected, 0.01)
    assert list(found.fermi_liquid) == list(damping[:, 0] < damping[:, 1])
    assert set(found.fermi_liquid.values) == {0, 1}


def test_data_that_no_spectrum_gives_are_flagged(solution):
    spoilt = solution.copy(deep=True)
    spoilt["bin_green"][:, :, 2] *= 1.2
    found = qc_core.spectra(spoilt)
    assert (found.dos_fits, found.attrs["status"]) == (0, "unfitted")
    assert "dos" in found.attrs["reason"]
    assert np.isnan(found.gap)
    assert np.abs(found.dos_residual.values).argmax() == 2


def test_the_warmer_spectra_are_the_default_model(solution, found):
    shifted = found.copy(deep=True)
    shifted["fit_weight"] *= 1.5 + np.sin(8 * shifted.fit_omega)
    again = qc_core.spectra(solution, warmer=shifted)
    assert again.attrs["default_model"].startswith("finite_chain_4")
    # The data cannot see such fast ripples, so they come through from the model.
    ripple = ((again.dos - found.dos) * np.sin(8 * found.omega)).integrate("omega")
    assert ripple > 0.15
    assert found.attrs["default_model"] == "moments"
    other = qc_core.solve(qc_core.point(model={"lattice": "chain"}, beta=1, cluster=2))
    with pytest.raises(ValueError, match="same cluster"):
        qc_core.spectra(other, warmer=found)


@pytest.mark.parametrize(
    ("lattice", "method", "size"), [("chain", "cdmft", 3), ("honeycomb", "dca", 4)]
)
def test_the_sum_over_momenta_is_the_local_green_function(lattice, method, size):
    """Here the blocks of Σ are matrices. The sum comes from Σ, and the solver's G does not."""
    model = {"lattice": lattice, "U": 3, "density": 0.8}
    solution = solved(model, 0.01, cluster=size, method=method)
    point = qc_core.point(model=model, beta=BETA, cluster=size, method=method)
    zone = point.build_cluster().lattice.reciprocal / np.pi
    k = (np.outer(np.arange(89) + 0.3, [1, 55][: len(zone)]) / 89 % 1) @ zone
    keys = {"k": k.tolist(), "periodisation": "green"}
    point = qc_core.point(model=model, beta=BETA, cluster=size, method=method, spectra=keys)
    found = qc_core.spectra(solution, point)
    z = 1j * solution.omega_n.values[:4]
    local = np.diagonal(solution.green.values[:4], axis1=-1, axis2=-2).reshape(4, -1).mean(axis=1)
    assert np.abs(smeared(found.spectral.mean("k"), z) - local).max() < 0.004
    assert np.abs(smeared(found.dos, z) - local).max() < 0.002
    assert (found.spectral > 0).all()
    assert found.spectral_fits.all()


def test_the_edges_of_a_gap():
    omega = np.linspace(-6, 6, 1201)
    bands = 0.2 * expit((-1 - omega) * 20) + 0.2 * expit((omega - 2) * 20)
    assert gap.edges(omega, bands) == pytest.approx((-1, 2), abs=1e-3)
    assert gap.width(omega, expit((omega + 0.2) * 5)) == 0  # μ near the bottom of a band
    assert gap.width(omega, np.exp(-(omega**2)) + bands) == 0  # a peak between Hubbard bands
    shoulder = 0.08 * np.exp(-4 * (omega + 0.2) ** 2)
    assert gap.width(omega, bands + shoulder) == 0  # the top of a doped band, below the Mott gap
