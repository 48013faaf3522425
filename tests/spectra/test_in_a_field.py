"""A ring in a field, from Monte Carlo and from Lanczos, against a full diagonalisation."""

import numpy as np
import pytest

import qc_core
from tests.exact import Exact, ring
from tests.spectra.planted_states import smeared

U, MU, FIELD, BETA = 3, 1, 0.4, 2
Z = np.linspace(-4, 4, 9) + 1.5j


@pytest.mark.parametrize(("kind", "eta", "miss"), [("ctqmc", 0, 0.04), ("ed", 0.1, 0.003)])
def test_each_spin_has_the_exact_spectrum(kind, eta, miss):
    point = qc_core.point(
        model={"lattice": "chain", "U": U, "mu": MU, "field": FIELD},
        beta=BETA,
        cluster=4,
        method="finite",
        solver={"kind": kind},
    )
    found = qc_core.spectra(qc_core.solve(point))
    exact = Exact([ring(4) - s * FIELD * np.eye(4) for s in (1, -1)], U, MU, BETA)
    green = np.array([exact.green(eta - 1j * Z, spin)[:, 0] for spin in range(2)])
    at_k = np.einsum("szx,kx->skz", green, np.cos(np.outer(found.kx, range(4))))
    assert np.abs(at_k[0] - at_k[1]).max() > 5 * miss
    for name in ("spectral_by_spin", "spectral_patch_by_spin"):
        assert np.abs(smeared(found[name], Z) - at_k).max() < miss
    assert np.abs(smeared(found.dos_by_spin, Z) - green[..., 0]).max() < miss / 2
