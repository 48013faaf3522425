"""Spectra on the real axis. One that does not reproduce its data is marked."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure

from qc_core.arrays import Array
from qc_core.plots.style import (
    GREY,
    INK,
    Look,
    Style,
    canvas,
    in_units,
    legend_below,
    momentum_labels,
    temperature_label,
)

MISFIT = "does not fit the data"
FAINT = 0.003  # of its peak: where every spectrum is below this, the axis ends
MOST_STACKED = 12


def dos_figure(spectra: Sequence[xr.Dataset], look: Look, title: str = "") -> Figure:
    """The density of states at several temperatures."""
    figure = canvas(title)
    axes, t = figure.subplots(), spectra[0].attrs["t"]
    for dataset, shade in zip(spectra, look.shades(len(spectra)), strict=True):
        fits = bool(dataset["dos_fits"])
        label = temperature_label(dataset) + ("" if fits else f", {MISFIT}")
        _curve(axes, dataset["omega"].values, dataset["dos"].values, fits, shade, label)
    windows = np.array([_window(dataset["dos"]) for dataset in spectra])
    axes.set(xlabel=in_units("ω", t), xlim=(windows.min(), windows.max()))
    axes.set(ylabel=in_units("density of states", t, -1), ylim=(0, None))
    legend_below(figure, axes)
    return figure


def patch_figure(spectra: xr.Dataset, momenta: list[int], look: Look, title: str = "") -> Figure:
    """A(K, ω) at the cluster momenta with these indices."""
    chosen = spectra.isel(K=momenta)
    return _stacked(chosen, "spectral_patch", momentum_labels(chosen, "_patch"), look, title)


def momentum_figure(spectra: xr.Dataset, look: Look, title: str = "") -> Figure:
    """A(k, ω): a map along the high-symmetry path, or curves at momenta that form no path."""
    if any(spectra["k_label"].values):
        return _map(spectra, look, title)
    return _stacked(spectra, "spectral", momentum_labels(spectra), look, title)


def _stacked(spectra: xr.Dataset, name: str, labels: list[str], look: Look, title: str) -> Figure:
    title = f"{title}\n{temperature_label(spectra)}".strip()
    if len(labels) > MOST_STACKED:
        title += f", {MOST_STACKED} of {len(labels)} momenta"
    rows = np.unique(np.linspace(0, len(labels) - 1, MOST_STACKED).round().astype(int))
    figure = canvas(title, max(3.3, 1.2 + 0.28 * len(rows)))
    axes, t = figure.subplots(), spectra.attrs["t"]
    weight, fits = spectra[name][rows], spectra[f"{name}_fits"].values[rows]
    step = (float(weight.max()) or 1) * min(1.05, 5 / len(rows))
    omega, offsets = weight["omega"].values, step * np.arange(len(rows))
    for curve, offset, fit in zip(weight.values, offsets, fits, strict=True):
        axes.fill_between(omega, offset, offset + curve, color=look.colour, alpha=0.15, linewidth=0)
        _curve(axes, omega, offset + curve, bool(fit), look.colour)
    if not fits.all():
        _curve(axes, np.empty(0), np.empty(0), False, look.colour, MISFIT)
    side = axes.secondary_yaxis("right")
    side.set_ticks(offsets, [labels[row] for row in rows])
    symbol = "A(k, ω)" if name == "spectral" else "A(K, ω)"
    axes.set(xlabel=in_units("ω", t), xlim=_window(weight), ylim=(0, None))
    axes.set_ylabel(in_units(symbol + ", offset" * (len(rows) > 1), t, -1))
    legend_below(figure, axes)
    return figure


def _map(spectra: xr.Dataset, look: Look, title: str) -> Figure:
    figure = canvas(f"{title}\n{temperature_label(spectra)}".strip())
    axes, t, weight = figure.subplots(), spectra.attrs["t"], spectra["spectral"]
    k = np.column_stack([spectra[name].values for name in ("kx", "ky", "kz") if name in spectra])
    along = np.append(0, np.linalg.norm(np.diff(k, axis=0), axis=1).cumsum())
    colours = LinearSegmentedColormap.from_list("", ["white", look.colour, "black"])
    style: Style = {"cmap": colours, "norm": PowerNorm(0.5, vmin=0), "rasterized": True}
    mesh = axes.pcolormesh(along, spectra["omega"].values, weight.values.T, **style)
    figure.colorbar(mesh, label=in_units("A(k, ω)", t, -1))
    axes.axhline(0, color=GREY, linewidth=0.6)
    corners = spectra["k_label"].values != ""
    axes.set_xticks(along[corners], spectra["k_label"].values[corners])
    axes.set(xlabel="k", ylabel=in_units("ω", t), ylim=_window(weight))
    if len(misfits := along[spectra["spectral_fits"].values == 0]):
        top: Style = {"transform": axes.get_xaxis_transform(), "label": MISFIT, "gid": "misfit"}
        axes.plot(misfits, np.full(len(misfits), 0.97), "x", color=INK, **top)
    legend_below(figure, axes)
    return figure


def _curve(
    axes: Axes, omega: Array, weight: Array, fits: bool, colour: str, label: str = ""
) -> None:
    shape = ("." if 0 < len(omega) < 20 else "") + ("-" if fits else ":")
    axes.plot(omega, weight, shape, color=colour, label=label, gid=None if fits else "misfit")


def _window(weight: xr.DataArray) -> tuple[float, float]:
    """The frequencies between which there is something to see, with a margin."""
    omega = weight["omega"].values
    curves = weight.values.reshape(-1, len(omega))
    seen = omega[(curves >= FAINT * curves.max(axis=1, keepdims=True)).any(axis=0)]
    margin = 0.05 * np.ptp(seen) or 1
    return seen.min() - margin, seen.max() + margin
