"""The dynamic spin and charge susceptibilities χ″(ω), which are odd in ω."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

from qc_core.plots.curves import Curve, Window, about_gap, cooling, has, name_misfits, window
from qc_core.plots.free import distinct
from qc_core.plots.style import (
    COLOURS,
    Look,
    canvas,
    in_units,
    legend_below,
    momentum_labels,
    temperature_label,
)

KINDS = ("spin", "charge")
MOST_TRANSFERS = 6
WIDE = 6.8
FAINT = 0.05  # of a curve's peak; the spin response has a long, weak tail
DWARFING = 8  # a peak this much above the usual one, as near order, calls for a logarithmic axis


def local_response_figure(spectra: Sequence[xr.Dataset], look: Look, title: str = "") -> Figure:
    """The local χ″ at several temperatures; of ordered states, with a close-up of the gap."""
    near = about_gap(spectra, window(s["dos"] for s in spectra))
    return _figure(spectra, cooling(spectra, look), "chi_{}_local", "local {} χ″(ω)", title, near)


def transfer_response_figure(spectra: xr.Dataset, title: str = "") -> Figure:
    """χ″(Q, ω) at the inequivalent Q; of many, from the weakest response to the strongest."""
    names = [name for kind in KINDS if has(spectra, name := f"chi_{kind}")]
    rows = distinct(np.hstack([spectra[name].values for name in names]))
    title = f"{title}\n{temperature_label(spectra)}".strip()
    if len(rows) > MOST_TRANSFERS:
        title += f", {MOST_TRANSFERS} of {len(rows)} inequivalent Q"
        rows.sort(key=np.nan_to_num(np.abs(spectra[names[0]].values)).max(axis=1).__getitem__)
        rows = [rows[i] for i in np.linspace(0, len(rows) - 1, MOST_TRANSFERS).round().astype(int)]
    labels = momentum_labels(spectra, "_transfer")
    looks = [Look(c, label=f"Q = {labels[row]}") for row, c in zip(rows, COLOURS, strict=False)]
    return _figure([spectra.isel(Q=row) for row in rows], looks, "chi_{}", "{} χ″(Q, ω)", title)


def _figure(
    spectra: Sequence[xr.Dataset],
    looks: Sequence[Look],
    name: str,
    label: str,
    title: str,
    near: Window | None = None,
) -> Figure:
    """Spin beside charge; `name` and `label` have a place for the kind."""
    kinds = [kind for kind in KINDS if any(has(s, name.format(kind)) for s in spectra)]
    figure, t, curves = canvas(title, 5 if near else 3.1, WIDE), spectra[0].attrs["t"], []
    grid = figure.subplots(1 + bool(near), len(kinds), squeeze=False)
    for (row, column), axes in np.ndenumerate(grid):
        curves += (own := _panel(axes, spectra, looks, name.format(kinds[column])))
        axes.set(xlabel=in_units("ω", t), ylabel=in_units(label.format(kinds[column]), t, -1))
        if row and near:
            top = max(np.max((c.value + c.error)[c.omega <= near[1]]) for c in own)
            axes.set(xlim=(0, near[1]), ylim=(0, 1.05 * top or 1))
    name_misfits(grid[0, 0], curves)
    legend_below(figure, grid[0, 0])
    return figure


def _panel(
    axes: Axes, spectra: Sequence[xr.Dataset], looks: Sequence[Look], name: str
) -> list[Curve]:
    curves = []
    for dataset, look in zip(spectra, looks, strict=True):
        if has(dataset, name):
            curves.append(Curve.of(dataset, name))
            curves[-1].draw(axes, look.colour, look.label)
        else:
            axes.plot([], [], color=look.colour, label=look.label)  # the other panel may have it
    low, high = window((dataset[name] for dataset in spectra if has(dataset, name)), FAINT)
    if any(curve.omega.max() > 0 for curve in curves):
        axes.set(xlim=(max(low, 0), high), ylim=(0, None))
        peaks = [np.nanmax(curve.value) for curve in curves]
        if max(peaks) > DWARFING * (usual := np.median(peaks)) > 0:
            _compress(axes, usual)
    return curves


def _compress(axes: Axes, linear: float) -> None:
    """A y axis that is linear up to about this height, and logarithmic beyond."""
    axes.set_yscale("asinh", linear_width=linear)
    decades = 10 ** (np.floor(np.log10(linear)) + np.arange(6))
    axes.yaxis.set_major_locator(FixedLocator([0, *np.outer(decades, [1, 3]).ravel()]))
    axes.yaxis.set_major_formatter("{x:g}")
