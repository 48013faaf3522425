"""Σ(iω), G(τ) and the spin correlations of solved points."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from qc_core.arrays import Array
from qc_core.lattice import Cluster
from qc_core.lattice.superlattice import nearest_image
from qc_core.plots.elements import Elements, anomalous_part
from qc_core.plots.style import (
    DASHES,
    GREY,
    MARKERS,
    WIDTH,
    Look,
    Style,
    canvas,
    ignore_rounding,
    in_units,
    legend_below,
    temperature_label,
)

MOST_FREQUENCIES = 24
MOST_COLUMNS, FEW_FREQUENCIES = 3, 12  # of an overlay
PERIODIC = ("dca", "finite")


def self_energy_figure(solution: xr.Dataset, look: Look, title: str = "") -> Figure:
    """Σ at the lowest of the frequencies where it was measured; the tail is left out."""
    sigma, error = solution["sigma"], solution["sigma_err"]
    parts = {("Im Σ", 1): (sigma.imag, error.imag), ("Re Σ", 1): (sigma.real, error.real)}
    return _over_frequency(solution, Elements.of(solution), parts, look, title)


def self_energy_overlay(
    solutions: Sequence[xr.Dataset], looks: Sequence[Look], title: str = ""
) -> Figure:
    """The same of several solutions of one point, with a column for each element."""
    elements, t = Elements.of(solutions[0]), solutions[0].attrs["t"]
    labels = list(elements.indices)[:MOST_COLUMNS]
    figure = canvas(title, 4.0, WIDTH * (1 + 0.3 * (len(labels) - 1)))
    panels = figure.subplots(2, len(labels), sharex=True, squeeze=False)
    for solution, look in zip(solutions, looks, strict=True):
        count = solution.attrs["measured_frequencies"]
        low = slice(min(count, FEW_FREQUENCIES) if solution.attrs["T"] else count)
        sigma, error = (solution[name].isel(omega_n=low) for name in ("sigma", "sigma_err"))
        style: Style = {"color": look.colour, "marker": look.marker, "mfc": "none", "lw": 0.8}
        for row, part in zip(panels, ("imag", "real"), strict=True):
            curves = (elements.curves(getattr(matrix, part)) for matrix in (sigma, error))
            for axes, y, bars in zip(row, *curves, strict=False):
                axes.errorbar(sigma["omega_n"].values, y, bars, label=look.label, ms=4, **style)
    omega = "ωₙ" if solutions[0].attrs["T"] else "ω"
    for (top, bottom), label in zip(panels.T, labels, strict=True):
        top.set_title(f"{elements.heading.split()[0]} {label}")
        bottom.set(xlabel=in_units(omega, t), xlim=(0, None))
        ignore_rounding(top)
        ignore_rounding(bottom)
    for axes, name in zip(panels[:, 0], ("Im", "Re"), strict=True):
        axes.set_ylabel(in_units(f"{name} Σ(i{omega})", t))
    figure.align_ylabels()
    legend_below(figure, panels[0, 0])
    return figure


def anomalous_figure(solution: xr.Dataset, look: Look, title: str = "") -> Figure:
    """The electron-hole elements of Σ and G, likewise."""
    parts = {
        (f"anomalous {symbol}", power): tuple(
            anomalous_part(solution, name + end).real for end in ("", "_err")
        )
        for name, symbol, power in (("sigma", "Σ", 1), ("green", "G", -1))
    }
    return _over_frequency(solution, Elements.anomalous(solution), parts, look, title)


def _over_frequency(
    solution: xr.Dataset,
    elements: Elements,
    parts: Mapping[tuple[str, int], Sequence[xr.DataArray]],
    look: Look,
    title: str,
) -> Figure:
    """A panel for each value and its error, by its name and its power of an energy."""
    figure = canvas(f"{title}\n{temperature_label(solution)}".strip(), 4.0)
    panels, labels = figure.subplots(len(parts), sharex=True), list(elements.indices)
    low = slice(min(solution.attrs["measured_frequencies"], MOST_FREQUENCIES))
    styles = list(zip(look.shades(len(labels)), cycle(MARKERS)))
    omega = "ωₙ" if solution.attrs["T"] else "ω"
    for axes, ((name, power), part) in zip(panels, parts.items(), strict=True):
        curves = (elements.curves(matrix.isel(omega_n=low)) for matrix in part)
        for label, y, error, (shade, marker) in zip(labels, *curves, styles, strict=True):
            style: Style = {"color": shade, "marker": marker, "markersize": 3.5, "linewidth": 0.8}
            axes.errorbar(solution["omega_n"].values[low], y, error, label=label, **style)
        axes.set_ylabel(in_units(f"{name}(i{omega})", solution.attrs["t"], power))
        ignore_rounding(axes)
    panels[1].set(xlabel=in_units(omega, solution.attrs["t"]), xlim=(0, None))
    figure.align_ylabels()
    legend_below(figure, panels[0], elements.heading)
    return figure


def green_figure(solution: xr.Dataset, look: Look, title: str = "") -> Figure:
    """G in imaginary time, shaded out to one standard error."""
    figure = canvas(f"{title}\n{temperature_label(solution)}".strip())
    axes, tau = figure.subplots(), solution["tau"].values
    elements = Elements.of(solution)
    curves = [elements.curves(solution[name].real) for name in ("green_tau", "green_tau_err")]
    styles = zip(look.shades(len(elements.indices)), cycle(DASHES))
    for label, green, error, (shade, dash) in zip(elements.indices, *curves, styles, strict=True):
        axes.fill_between(tau, green - error, green + error, color=shade, alpha=0.3, linewidth=0)
        axes.plot(tau, green, color=shade, linestyle=dash, label=label)
    axes.set(xlabel=in_units("τ", solution.attrs["t"], -1), xlim=(0, tau[-1]))
    axes.set_ylabel("G(K, τ)" if "K" in solution["green_tau"].dims else "G(i, j, τ)")
    legend_below(figure, axes, elements.heading)
    return figure


def spin_correlation_figure(
    solutions: Sequence[xr.Dataset], cluster: Cluster, look: Look, title: str = ""
) -> Figure:
    """⟨m_i m_j⟩ with m = n↑ − n↓ against distance, for each class of pairs of sites."""
    figure = canvas(title)
    axes = figure.subplots()
    axes.axhline(0, color=GREY, linewidth=0.6)
    styles = zip(look.shades(len(solutions)), cycle(MARKERS))
    for solution, (shade, marker) in zip(solutions, styles, strict=True):
        pairs = np.unique(solution["pair_class"].values, return_index=True)[1]
        distance = _distances(solution, cluster, pairs)
        pairs, distance = pairs[np.argsort(distance)], np.sort(distance)
        y, error = (
            solution[f"spin_correlation{end}"].values.ravel()[pairs] for end in ("", "_err")
        )
        style: Style = {"color": shade, "marker": marker, "linewidth": 0.5, "elinewidth": 1}
        axes.errorbar(distance, y, error, label=temperature_label(solution), **style)
    axes.set(xlabel="distance  [lattice constants]", ylabel="⟨mᵢ mⱼ⟩")
    legend_below(figure, axes)
    return figure


def _distances(solution: xr.Dataset, cluster: Cluster, pairs: Array) -> Array:
    """Within these pairs of sites; with periodic boundaries, to the nearest image."""
    positions = np.column_stack([solution[axis].values for axis in "xyz" if axis in solution])
    steps = positions[pairs // len(positions)] - positions[pairs % len(positions)]
    if solution.attrs["method"] in PERIODIC:
        steps = steps + nearest_image(steps, cluster.periods) @ cluster.periods
    return np.linalg.norm(steps, axis=-1)
