"""Spectra of a solution without noise, against the same equations solved on the real axis."""

import numpy as np
import pytest

import qc_core
from benchmarks.real_second_order import OMEGA, dressed_spectra
from qc_core.green import irreducible


def spectra(cluster, T, propagator="dressed", **model):
    solver, keys = {"kind": "sopt", "propagator": propagator}, {"k": [[1, 0]]}
    model = {"lattice": "square"} | model
    point = qc_core.point(model=model, cluster=cluster, temperature=T, solver=solver, spectra=keys)
    return qc_core.spectra(qc_core.solve(point))


def test_the_band_of_the_dos_holds_the_real_axis_solution():
    found = spectra(1, 0.2, "bare", U=8, mu=4)
    omega, dos, band = (found[name].values for name in ("omega", "dos", "dos_err"))
    exact = np.interp(omega, OMEGA, dressed_spectra(1, 8, 4, 0.2, bare=True)[0][0, 0])
    assert np.trapezoid(np.abs(dos - exact), omega) < 0.06
    assert np.mean((np.abs(dos - exact) < 2 * band)[exact > 0.02 * exact.max()]) > 0.9
    assert np.trapezoid(band, omega) < 0.25


def test_the_shortcut_for_large_clusters_finds_the_same_blocks(monkeypatch):
    plain = spectra("2x2", 0.3, U=3, mu=1)
    monkeypatch.setattr(irreducible, "MOST_DIAGONALISED", 0)
    short = spectra("2x2", 0.3, U=3, mu=1)
    assert short["spectral"].values == pytest.approx(plain["spectral"].values, abs=1e-4)
