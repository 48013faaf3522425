"""A(k, ω), Σ(k, ω), the quasiparticle weight and n(k) along the high-symmetry path."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import CenteredNorm, Colormap, LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure

from qc_core.arrays import Array
from qc_core.plots.curves import (
    MISFIT,
    Window,
    about_gap,
    close_up,
    cooling,
    errors,
    fits,
    has,
    window,
)
from qc_core.plots.free import FREE_COLOUR, FreeBands, distinct, is_path, momenta_of
from qc_core.plots.style import (
    GREY,
    INK,
    WIDTH,
    Look,
    Style,
    canvas,
    in_units,
    legend_below,
    momentum_labels,
    temperature_label,
)

MOST_MOMENTA = 12  # that are named on an axis
NO_FERMI_LIQUID = "no Fermi liquid: not a quasiparticle weight"
HIGHEST_WEIGHT = 1.5  # beyond a Fermi liquid Z can take any value
WIDE = 7.2


def path_figure(
    spectra: xr.Dataset, look: Look, title: str = "", bands: FreeBands | None = None
) -> Figure:
    """A(k, ω), a close-up of the Fermi level, and a strip of how much of its weight is unsure."""
    whole, t = window([spectra["spectral"]]), spectra.attrs["t"]
    near = about_gap([spectra], whole) or close_up(spectra["omega"].values, whole)
    windows = [whole, near] if near else [whole]
    unsure = has(spectra, "spectral_err")
    title = f"{title}\n{temperature_label(spectra)}".strip()
    figure = canvas(title, 3.5 + 0.7 * unsure, WIDE if len(windows) > 1 else WIDTH)
    grid = figure.add_gridspec(1 + unsure, len(windows), height_ratios=(4, 1)[: 1 + unsure])
    panels = [figure.add_subplot(grid[0, 0])]
    panels += [figure.add_subplot(grid[:, 1])] if len(windows) > 1 else []
    style: Style = {"cmap": shades(look), "norm": PowerNorm(0.5, vmin=0)}
    for axes, shown in zip(panels, windows, strict=True):
        mesh = _map(axes, spectra, "spectral", spectra["spectral"].values, shown, style)
        if bands:
            energies = bands(momenta_of(spectra))
            lines = axes.plot(_along(spectra), energies, "--", color=FREE_COLOUR, linewidth=0.8)
            lines[0].set(label="free band at this density", gid="free")
    figure.colorbar(mesh, ax=panels[-1], label=in_units("A(k, ω)", t, -1))
    if unsure:
        _unsure(figure.add_subplot(grid[1, 0]), panels[0], spectra, look)
    legend_below(figure, panels[0])
    return figure


def sigma_path_figure(spectra: xr.Dataset, look: Look, title: str = "") -> Figure:
    """Re Σ(k, ω), coloured about its median, and −Im Σ(k, ω)."""
    figure = canvas(f"{title}\n{temperature_label(spectra)}".strip(), 3.4, WIDE)
    panels, sigma = figure.subplots(1, 2), spectra["sigma"].values
    parts: tuple[tuple[str, Array, Style], ...] = (
        ("Re Σ", sigma.real, {"cmap": "RdBu_r", "norm": CenteredNorm(np.nanmedian(sigma.real))}),
        ("−Im Σ", -sigma.imag, {"cmap": shades(look), "norm": PowerNorm(0.5, vmin=0)}),
    )
    for axes, (name, values, style) in zip(panels, parts, strict=True):
        mesh = _map(axes, spectra, "sigma", values, window([spectra["spectral"]]), style)
        figure.colorbar(mesh, label=in_units(f"{name}(k, ω)", spectra.attrs["t"]))
    legend_below(figure, panels[0])
    return figure


def weight_figure(spectra: Sequence[xr.Dataset], look: Look, title: str = "") -> Figure:
    """Z(k) at several temperatures. A cross stands where it is no quasiparticle weight."""
    figure, first = canvas(title), spectra[0]
    axes, path, name = figure.subplots(), is_path(first), "quasiparticle_weight"
    (chosen, x), any_crossed = _momentum_axis(axes, first), False
    for dataset, own in zip(spectra, cooling(spectra, look), strict=True):
        z, error = dataset[name].values[chosen], errors(dataset, name)[chosen]
        liquid = dataset["fermi_liquid"].values[chosen] != 0
        style: Style = {"color": own.colour, "linewidth": 0.8, "markersize": 3 if path else 5}
        shape, y = "o" + "-" * path, np.where(liquid, z, np.nan)
        axes.errorbar(x, y, np.where(liquid, error, 0), fmt=shape, label=own.label, **style)
        crossed = z[~liquid].clip(0, HIGHEST_WEIGHT)
        style = {"color": own.colour, "mew": 0.8, "clip_on": False, "in_layout": False}
        axes.plot(x[~liquid], crossed, "x", gid="no liquid", **style)
        any_crossed |= not liquid.all()
    if any_crossed:
        axes.plot([], [], "x", color=INK, mew=0.8, label=NO_FERMI_LIQUID)
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.set_ylabel("quasiparticle weight Z")
    axes.set_ylim(0, np.clip(axes.get_ylim()[1], 1.05, HIGHEST_WEIGHT))
    legend_below(figure, axes)
    return figure


def occupation_figure(spectra: Sequence[xr.Dataset], look: Look, title: str = "") -> Figure:
    """n(k) of one spin at several temperatures."""
    figure = canvas(title)
    axes, path = figure.subplots(), is_path(spectra[0])
    chosen, x = _momentum_axis(axes, spectra[0])
    for dataset, own in zip(spectra, cooling(spectra, look), strict=True):
        n, error = dataset["occupation"].values[chosen], errors(dataset, "occupation")[chosen]
        style: Style = {"color": own.colour, "linewidth": 0.8, "markersize": 3 if path else 5}
        axes.errorbar(x, n, error, fmt="o" + "-" * path, label=own.label, **style)
    axes.axhline(0.5, color=GREY, linewidth=0.6)
    axes.set(ylabel="n(k)", ylim=(-0.02, 1.02))
    legend_below(figure, axes)
    return figure


def gap_function_figure(spectra: Sequence[xr.Dataset], look: Look, title: str = "") -> Figure:
    """Δ(k) at several temperatures, with a panel for each order."""
    first, path = spectra[0], is_path(spectra[0])
    figure = canvas(title, 1.3 + 2 * first.sizes["order"])
    panels = figure.subplots(first.sizes["order"], squeeze=False)[:, 0]
    for axes, order in zip(panels, first["order"].values, strict=True):
        chosen, x = _momentum_axis(axes, first)
        for dataset, own in zip(spectra, cooling(spectra, look), strict=True):
            found = dataset.sel(order=order).isel(k=chosen)
            gap, error = found["gap_function"].values, errors(found, "gap_function")
            style: Style = {"color": own.colour, "linewidth": 0.8, "markersize": 3 if path else 5}
            axes.errorbar(x, gap, error, fmt="o" + "-" * path, label=own.label, **style)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set_ylabel(in_units(f"Δ(k) {order}", first.attrs["t"]))
    legend_below(figure, panels[0])
    return figure


def _momentum_axis(axes: Axes, spectra: xr.Dataset) -> tuple[Array, Array]:
    """Name the x axis, and return the indices of the momenta that it holds, and their places."""
    axes.set_xlabel("k")
    chosen = np.arange(spectra.sizes["k"])
    if is_path(spectra):
        _name_corners(axes, spectra)
        return chosen, _along(spectra)
    if len(chosen) > MOST_MOMENTA:
        chosen = np.array(distinct(spectra["spectral"].values)[:MOST_MOMENTA])
    x = np.arange(len(chosen))
    axes.set_xticks(x, np.array(momentum_labels(spectra))[chosen], rotation=45 * (len(x) > 5))
    axes.set_xlim(-0.5, len(x) - 0.5)
    return chosen, x


def shades(look: Look) -> Colormap:
    return LinearSegmentedColormap.from_list("", ["white", look.colour, "black"])


def _along(spectra: xr.Dataset) -> Array:
    return np.append(0, np.linalg.norm(np.diff(momenta_of(spectra), axis=0), axis=1).cumsum())


def _name_corners(axes: Axes, spectra: xr.Dataset) -> None:
    along, labels = _along(spectra), spectra["k_label"].values
    axes.set_xticks(along[labels != ""], labels[labels != ""])
    axes.set_xlim(0, along[-1])


def _map(
    axes: Axes, spectra: xr.Dataset, name: str, values: Array, shown: Window, style: Style
) -> QuadMesh:
    along = _along(spectra)
    mesh = axes.pcolormesh(along, spectra["omega"].values, values.T, rasterized=True, **style)
    axes.axhline(0, color=GREY, linewidth=0.6)
    _name_corners(axes, spectra)
    axes.set(ylabel=in_units("ω", spectra.attrs["t"]), ylim=shown)
    if len(misfits := along[~np.broadcast_to(fits(spectra, name), along.shape)]):
        top: Style = {"transform": axes.get_xaxis_transform(), "label": MISFIT, "gid": "misfit"}
        axes.plot(misfits, np.full(len(misfits), 0.97), "x", color=INK, **top)
    return mesh


def _unsure(axes: Axes, named: Axes, spectra: xr.Dataset, look: Look) -> None:
    """∫ dω of the band, and of the difference between the ways to periodise."""
    band = np.trapezoid(errors(spectra, "spectral"), spectra["omega"].values)
    strips = [(band, look.colour, "Lanczos" if spectra.attrs.get("solver") == "ed" else "band")]
    if has(spectra, "spectral_ambiguity"):
        strips.append((spectra["spectral_ambiguity"].values, GREY, "choice of periodisation"))
    for share, colour, label in strips:
        axes.plot(_along(spectra), share, color=colour, gid=label)
        named.plot([], [], color=colour, label=f"∫|δA| dω: {label}")
    _name_corners(axes, spectra)
    axes.set(ylabel="∫|δA| dω", ylim=(0, max(axes.get_ylim()[1], 1e-3)))
