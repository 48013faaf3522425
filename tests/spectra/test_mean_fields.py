"""At U = 0 a field that stays on gives the bands of Slater and of BCS, which are known exactly."""

from functools import cache, partial

import numpy as np
import pytest
from scipy.special import expit

import qc_core
from tests.spectra import planted_states

H, BETA = 0.4, 10
K = np.array([[1, 0], [0.5, 0.5], [0.1, 0.8], [0.3, 0.15], [-0.6, 1.2]])
ZONE = np.pi * ((np.indices((120, 120)).reshape(2, -1).T + 0.5) / 60 - 1)
Z = np.linspace(-3, 3, 7) + 1j
smeared = partial(planted_states.smeared, z=Z)
STATES = [
    ("none", "dca", "2x2", {"field": 0.3}),
    ("ferro", "cdmft", "2x1", {}),
    ("antiferro", "dca", "2x2", {"field": 0.3}),
    ("antiferro", "dca", 1, {}),
    ("antiferro", "dca", 8, {}),
    ("antiferro", "cdmft", "2x2", {}),
    ("checkerboard", "dca", 1, {"mu": 0, "tp": 0}),
    ("checkerboard", "dca", "2x2", {}),
    ("s-wave", "dca", 1, {"field": 0.3}),
    ("d-wave", "dca", "2x2", {}),
    ("d-wave", "cdmft", "2x2", {}),
    ("antiferro+d-wave", "dca", "2x2", {}),
]


@cache
def free(order, method, cluster, **model):
    point = qc_core.point(
        model={"lattice": "square", "U": 0, "mu": -0.7, "tp": -0.2, **model},
        beta=BETA,
        method=method,
        cluster=cluster,
        order=order,
        order_field=H * (order != "none"),
        spectra={"k": K.tolist()},
    )
    return qc_core.spectra(qc_core.solve(point))


def hamiltonian(k, spin, order, mu=-0.7, tp=-0.2, field=0):
    """Over the electrons k and k + Q of one `spin` = ±1, and then the holes of the other."""
    x, y = np.cos(k).T
    one, flip = np.eye(2), np.array([[0, 1], [1, 0]])
    opposite = np.multiply.outer
    band = opposite(-2 * (x + y), np.diag([1, -1])) + opposite(-4 * tp * x * y - mu, one)
    band -= H * (order == "checkerboard") * flip
    magnetic = spin * ((field + H * (order == "ferro")) * one + H * ("antiferro" in order) * flip)
    pair = H * ((order == "s-wave") * one + ("d-wave" in order) * opposite(x - y, np.diag([1, -1])))
    return np.block([[band - magnetic, -pair], [-pair, -band - magnetic]])


def green(k, order, model):
    """As [spin, k, z, a, b]."""
    spins = np.array([hamiltonian(k, spin, order, **model) for spin in (1, -1)])
    return np.linalg.inv(np.multiply.outer(Z, np.eye(4)) - spins[:, :, None])


@pytest.mark.parametrize(("order", "method", "cluster", "model"), STATES, ids=str)
def test_every_state_has_the_bands_of_its_mean_field(order, method, cluster, model):
    found, exact = free(order, method, cluster, **model), green(np.pi * K, order, model)
    assert np.abs(smeared(found.spectral) - exact[..., 0, 0].mean(axis=0)).max() < 0.02
    assert np.allclose(found.spectral_sum_rule, 1, atol=0.01)
    assert ("anomalous_spectral" in found) == ("wave" in order)
    if "wave" in order:
        assert np.abs(smeared(found.anomalous_spectral) - exact[0, ..., 0, 2]).max() < 0.02

    local = green(ZONE, order, model).mean(axis=1)
    assert np.abs(smeared(found.dos) - local[..., 0, 0].mean(axis=0)).max() < 0.003
    assert found.dos_sum_rule == pytest.approx(1, abs=0.005)
    assert ("dos_by_spin" in found) == (order == "ferro" or "field" in model)
    if "dos_by_spin" in found:
        assert np.abs(smeared(found.dos_by_spin) - local[..., 0, 0]).max() < 0.003
        assert np.abs(smeared(found.spectral_by_spin) - exact[..., 0, 0]).max() < 0.02
    if "antiferro" in order or order == "checkerboard":
        sublattices = [local[..., 0, 0] + sign * local[..., 0, 1] for sign in (1, -1)]
        assert np.abs(smeared(found.dos_by_sublattice) - sublattices).max() < 0.003

    levels, vectors = np.linalg.eigh([hamiltonian(np.pi * K, s, order, **model) for s in (1, -1)])
    filled = (vectors[..., 0, :] ** 2 * expit(-BETA * levels)).sum(axis=-1).mean(axis=0)
    assert np.allclose(found.occupation, filled, atol=1e-4)


@pytest.mark.parametrize("order", ["antiferro", "checkerboard", "s-wave"])
def test_the_gaps_of_slater_and_of_bcs_are_twice_the_field(order):
    found = free(order, "dca", 1, mu=0, tp=0)
    assert abs(found.gap - 2 * H) < 2 * found.gap_err < 0.2
    assert abs(found.peak_distance - 2 * H) < 2 * found.peak_distance_err < 0.1
    assert np.allclose(found.gap_function, H)
    assert found.matsubara_gap.item() == pytest.approx(2 * H)


@pytest.mark.parametrize("method", ["dca", "cdmft"])
def test_the_gap_function_of_a_d_wave_has_nodes_and_its_peaks_are_antinodal(method):
    found = free("d-wave", method, "2x2")
    x, y = np.cos(np.pi * K).T
    assert np.allclose(found.gap_function, H * (x - y))
    assert found.matsubara_gap.item() == pytest.approx(4 * H)
    # The DOS peaks at the saddle of E(k), which is its minimum along the edge of the zone.
    edge = np.column_stack([np.full(200, np.pi), np.linspace(0, np.pi / 2, 200)])
    saddle = np.abs(np.linalg.eigvalsh(hamiltonian(edge, 1, "d-wave")[:, ::2, ::2])).min()
    assert abs(found.peak_distance - 2 * saddle) < min(found.peak_distance_err, 0.03)
    assert 2 * found.gap_err < found.gap < found.peak_distance


def test_the_normal_dos_is_that_without_the_field():
    found = free("d-wave", "dca", "2x2")
    local = green(ZONE, "none", {}).mean(axis=1)
    assert np.abs(smeared(found.normal_dos) - local[0, :, 0, 0]).max() < 0.003


@pytest.mark.parametrize(
    ("order", "cluster", "coherence"),
    [("s-wave", 1, (1, -1)), ("d-wave", "2x2", (0, 0)), ("antiferro", 1, (1, 1))],
)
def test_the_local_spin_and_charge_spectra_have_their_coherence_factors(order, cluster, coherence):
    """χ(τ) = 2[G(τ) G(β − τ) ± F(τ) F(β − τ)], where F is anomalous or joins k to k + Q."""
    found, tau = free(order, "dca", cluster), np.linspace(0, BETA, 21)[:, None, None]
    levels, vectors = np.linalg.eigh(hamiltonian(ZONE, 1, order))
    decay = np.exp(-tau * levels) * expit(BETA * levels) / len(ZONE)
    rows = vectors[:, [0, 1 if order == "antiferro" else 2]]
    normal, anomalous = np.einsum("tkn,kn,kan->at", decay, vectors[:, 0], rows)
    for kind, sign in zip(("spin", "charge"), coherence, strict=True):
        exact = 2 * (normal * normal[::-1] + sign * anomalous * anomalous[::-1])
        chi = found[f"chi_{kind}_local"].drop_sel(omega=0.0)
        omega = chi.omega.values
        kernel = np.exp(-tau[:11, 0] * omega - np.logaddexp(0, -BETA * omega))
        weight = chi.values / np.pi / np.tanh(BETA * omega / 2)
        assert np.trapezoid(kernel * weight, omega) == pytest.approx(exact[:11], 0.03, 2e-4)
