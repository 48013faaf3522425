"""Ordered states on the real axis: against each other, and against the imaginary axis."""

from functools import cache

import numpy as np
import pytest

import qc_core
from tests.spectra.planted_states import smeared


@cache
def solved(order, U):
    point = qc_core.point(
        model={"lattice": "square", "U": U, "mu": U / 2},
        temperature=0,
        cluster=1,
        order=order,
        solver={"kind": "ed", "bath_sites": 3},
        spectra={"k": [[1, 0], [0.3, 0.1]]},
    )
    solution = qc_core.solve(point)
    return solution, qc_core.spectra(solution)


@pytest.mark.parametrize(("order", "ratio"), [("s-wave", 2), ("checkerboard", 1)])
def test_the_antiferromagnet_has_the_spectra_of_its_attractive_twins(order, ratio):
    (magnet, first), (twin, second) = solved("antiferro", 4), solved(order, -4)
    assert abs(magnet.order_parameter - ratio * twin.order_parameter) < 1e-4
    for name in ("dos", "spectral", "gap", "peak_distance", "gap_function", "normal_dos"):
        assert np.allclose(first[name], second[name], atol=1e-3), name
    assert first.gap > 1


def test_the_sublattices_hold_the_order_parameter():
    solution, found = solved("antiferro", 4)
    parts = found.dos_by_sublattice
    assert np.allclose(parts.mean(("spin", "sublattice")), found.dos)
    assert np.allclose(parts.sel(sublattice="A", spin="up"), parts.sel(sublattice="B", spin="down"))
    filled = parts.sel(sublattice="A", omega=slice(None, 0)).integrate("omega")
    # The Lorentzians carry about η/Δ of the moment across ω = 0.
    assert float(filled[0] - filled[1]) == pytest.approx(solution.order_parameter.item(), rel=0.08)


def test_the_normal_dos_is_that_of_a_point_without_order():
    ordered, normal = solved("antiferro", 4)[1], solved("none", 4)[1]
    z = np.linspace(-3, 3, 7) + 0.2j
    assert np.abs(smeared(ordered.normal_dos, z) - smeared(normal.dos, z)).max() < 1e-3
    assert np.abs(smeared(ordered.dos, z) - smeared(normal.dos, z)).max() > 0.1
    assert "normal_dos" not in normal
