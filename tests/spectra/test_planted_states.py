"""Noisy ordered states are continued, and held against the Σ that was planted on the real axis."""

from functools import cache

import numpy as np
import pytest

import qc_core
from qc_core.campaign.stages.common import embedding_of
from qc_core.continuation import gap
from tests.spectra import planted_states

MU, NOISE = -0.3, 3e-4
K = np.array([[1, 0], [0.5, 0.4], [0.2, 0.1]])
ZONE = np.pi * ((np.indices((150, 150)).reshape(2, -1).T + 0.5) / 150)
STATES = [("antiferro", 1, 0.8), ("s-wave", 1, 0.5), ("d-wave", "2x2", 0.6)]
each_state = pytest.mark.parametrize("state", STATES, ids=lambda state: state[0])


@cache
def continued(order, cluster, size):
    point = qc_core.point(
        model={"lattice": "square", "U": 3, "mu": MU},
        beta=15,
        order=order,
        cluster=cluster,
        spectra={"k": K.tolist()},
    )
    sigma = planted_states.self_energy(embedding_of(point), size)
    return qc_core.spectra(planted_states.solution(point, sigma, NOISE))


def exact_green(k, z, order, size):
    """G(k, k) as [k, z], from the 2 × 2 matrix over k and k + Q, or an electron and a hole."""
    normal, anomalous = planted_states.functions(z, size)
    x, y = np.cos(k).T[..., None]
    band = -2 * (x + y)
    if order == "d-wave":  # the DCA's Σ is constant on each patch
        anomalous = anomalous * (np.sign(x) - np.sign(y)) / 2
    partner = z - normal + band + (MU if order == "antiferro" else -MU)
    return 1 / (z + MU - band - normal - anomalous**2 / partner)


@each_state
def test_the_dos_has_the_planted_gap_and_peaks_within_its_errors(state):
    found, omega = continued(*state), np.linspace(-1.5, 1.5, 201)
    near, far = (exact_green(ZONE, omega + 1j * eta, *state[::2]) for eta in (0.03, 0.06))
    dos = -(2 * near - far).mean(axis=0).imag / np.pi
    assert abs(found.gap - gap.width(omega, dos)) < 2 * found.gap_err < 0.25
    distance = np.ptp(gap.peaks(omega, dos))
    assert abs(found.peak_distance - distance) < 2 * found.peak_distance_err < 0.45
    assert found.dos_sum_rule == pytest.approx(1, abs=0.002)
    assert "status" not in found.attrs


@each_state
def test_the_continued_self_energy_gives_both_branches(state):
    found, z = continued(*state), np.linspace(-2, 2, 21) + 0.3j
    rows = slice(1 if state[0] == "d-wave" else None)  # between the K, its Σ is interpolated
    exact = exact_green(np.pi * K, z, *state[::2])
    assert np.abs(planted_states.smeared(found.spectral, z) - exact)[rows].max() < 0.08
    assert np.allclose(found.spectral_sum_rule, 1, atol=0.01)
    assert (found.spectral > -1e-9).all()


@each_state
def test_the_gap_function_is_the_planted_one_at_the_lowest_frequency(state):
    found, lowest = continued(*state), np.array([1j * np.pi / 15])
    normal, anomalous = planted_states.functions(lowest, state[2])
    exact = abs(anomalous / (1 - normal / lowest)).item()
    assert abs(found.matsubara_gap - 2 * exact) < 4 * found.matsubara_gap_err < 0.02
