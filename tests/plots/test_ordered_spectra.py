"""What the figures of spectra add in a field and in an ordered state."""

import numpy as np
import pytest

from qc_core.plots.dos import dos_figure, parts_figure
from qc_core.plots.dynamic import local_response_figure
from qc_core.plots.fermi_surface import fermi_surface_figure
from qc_core.plots.path import gap_function_figure
from tests.plots.planted_spectra import spectra
from tests.plots.test_figures import LOOK, legend
from tests.plots.test_spectra import HALF_FILLED
from tests.spectra.test_mean_fields import H, K, free


def curves(axes):
    return {line.get_label(): line.get_ydata() for line in axes.lines}


def test_each_spin_has_its_dos_and_its_fermi_surface():
    found = free("none", "dca", "2x2", field=0.3)
    drawn = curves(parts_figure(found).axes[0])
    maps = fermi_surface_figure(found, HALF_FILLED, LOOK).axes[:2]
    for spin, axes in zip(("up", "down"), maps, strict=True):
        own = found.sel(spin=spin)
        assert np.array_equal(drawn[f"spin {spin}"], own.dos_by_spin)
        assert axes.get_title() == f"spin {spin}"
        assert np.array_equal(axes.collections[0].get_array(), own.fermi_surface_by_spin)


def test_an_antiferromagnet_stands_beside_its_sublattices_and_its_normal_state():
    found = free("antiferro", "dca", 1)
    figure = parts_figure(found)
    sublattices = [f"sublattice {site}, spin up" for site in "AB"]
    assert legend(figure) == ["antiferro", *sublattices, "normal state"]
    assert np.array_equal(curves(figure.axes[0])["normal state"], found.normal_dos)


def test_the_gap_function_is_drawn_over_the_momenta():
    axes = gap_function_figure([free("d-wave", "dca", "2x2")], LOOK).axes[0]
    assert axes.lines[0].get_ydata() == pytest.approx(H * np.cos(np.pi * K) @ [1, -1])


def test_the_gap_of_an_ordered_state_gets_a_close_up():
    normal = spectra()
    ordered = normal.assign(peak_distance=0.8, peak_distance_err=0.1)
    figure = dos_figure([ordered], LOOK)
    assert figure.axes[-1].get_xlim() == pytest.approx((-2, 2))
    assert "peaks 0.80 ± 0.10 apart" in legend(figure)[0]
    assert local_response_figure([ordered], LOOK).axes[-1].get_xlim() == pytest.approx((0, 2))
    assert len(dos_figure([normal], LOOK).axes) == len(figure.axes) - 1
