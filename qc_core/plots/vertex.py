"""The leading eigenvectors of the Bethe-Salpeter kernel, and the irreducible vertex."""

from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from qc_core.plots.style import (
    GREY,
    INK,
    MARKERS,
    Look,
    Style,
    canvas,
    in_units,
    legend_below,
    momentum_labels,
    temperature_label,
)

MOST_RANKS, MOST_OUTLINED = 3, 100
SIGNED = "RdBu_r"
PURE = 0.9  # below this share of its symmetry, an eigenvector's label gives the share
DEPTH = (0.3, 0.2)  # how kz shifts a momentum in the plane of the page


def ranks(vertex: xr.Dataset, channel: str) -> list[int]:
    """The leading eigenvectors that the file holds for the channel."""
    if "eigenvector" not in vertex:
        return []
    vectors = vertex["eigenvector"].sel(channel=channel)
    found = [r for r in range(vectors.sizes["rank"]) if np.isfinite(vectors.isel(rank=r)).any()]
    return found[:MOST_RANKS]


def eigenvector_figure(vertex: xr.Dataset, channel: str, look: Look, title: str = "") -> Figure:
    """Each eigenvector over the cluster at the lowest frequency, and over ω where it is largest."""
    chosen, data = ranks(vertex, channel), vertex.sel(channel=channel)
    figure = canvas(f"{title}\n{temperature_label(vertex)}".strip(), 4.5)
    grid = figure.add_gridspec(2, len(chosen), height_ratios=(1, 1.2))
    below, colours = figure.add_subplot(grid[1, :]), ScalarMappable(Normalize(-1, 1), SIGNED)
    below.axhline(0, color=GREY, linewidth=0.6)
    panels: list[Axes] = []
    for rank, shade, marker in zip(chosen, look.shades(len(chosen))[::-1], cycle(MARKERS)):
        mode = data.isel(rank=rank)
        vector, error = _real_part(mode)
        name = _mode_name(mode)
        panels.append(figure.add_subplot(grid[0, len(panels)]))
        panels[-1].set_title(name.replace(", ", "\n", 1), fontsize=8)
        _pattern(panels[-1], vector.isel(omega_n=0), colours)
        peak = _largest(abs(vector).max("omega_n"))
        if "K" in peak:
            where = f"K = {momentum_labels(vertex)[peak['K']]}"
        else:
            where = f"sites {peak['site']}, {peak['site2']}"
        style: Style = {"color": shade, "marker": marker, "ms": 3.5, "lw": 0.8}
        y, y_err = vector.isel(peak).values, error.isel(peak).values
        below.errorbar(vector["omega_n"].values, y, y_err, label=f"{name}, {where}", **style)
    for axes in panels[1:]:
        axes.set_ylabel("")
    figure.colorbar(colours, ax=panels, label="φ(ω₀)", ticks=(-1, 0, 1), shrink=0.8, aspect=10)
    below.set(xlabel=in_units("ωₙ", vertex.attrs["t"]), ylabel="eigenvector φ", xlim=(0, None))
    legend_below(figure, below)
    return figure


def gamma_figure(vertex: xr.Dataset, channel: str, title: str = "") -> Figure:
    """The irreducible vertex along the channel's form factor, over its two frequencies."""
    figure = canvas(f"{title}\n{temperature_label(vertex)}".strip(), 3.9)
    axes, t = figure.subplots(), vertex.attrs["t"]
    gamma = vertex["gamma"].sel(channel=channel).dropna("nu", how="all").dropna("nu2", how="all")
    cells = gamma["nu2"].values, gamma["nu"].values, gamma.values
    mesh = axes.pcolormesh(*cells, cmap=SIGNED, norm=CenteredNorm(), rasterized=True)
    figure.colorbar(mesh, label=in_units("Γ(ν, ν′)", t))
    axes.set(xlabel=in_units("ν′", t), ylabel=in_units("ν", t), aspect="equal")
    return figure


def _real_part(mode: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The larger of the real and imaginary parts and its error, in the largest pair of orbitals."""
    vector, error = mode["eigenvector"], mode["eigenvector_err"]
    if abs(vector.imag).max() > abs(vector.real).max():
        vector, error = vector.imag, error.imag if np.iscomplexobj(error) else error
    vector, error = vector.real.dropna("omega_n", how="all"), abs(error.real)
    if "orbital" in vector.dims:
        pair = _largest(abs(vector).max(["omega_n", "K"]))
        vector, error = vector.isel(pair), error.isel(pair)
    return vector, error.sel(omega_n=vector["omega_n"])


def _largest(array: xr.DataArray) -> dict[str, int]:
    index = np.unravel_index(array.values.argmax(), array.shape)
    return {str(dimension): int(i) for dimension, i in zip(array.dims, index, strict=True)}


def _mode_name(mode: xr.Dataset) -> str:
    symmetry, purity = str(mode["symmetry"].item()), float(mode["purity"])
    symmetry += f" ({purity:.0%})" * (purity < PURE)
    value, error = f"λ = {float(mode['eigenvalue']):.3f}", float(mode["eigenvalue_err"])
    value += f" ± {error:.3f}" * (error >= 5e-4)
    return ", ".join(filter(None, [symmetry, value]))


def _pattern(axes: Axes, vector: xr.DataArray, colours: ScalarMappable) -> None:
    style: Style = {"cmap": colours.cmap, "norm": colours.norm, "gid": "pattern"}
    if "K" not in vector.dims:
        axes.imshow(vector.values, **style)
        axes.locator_params(integer=True, nbins=4)
        axes.set(xlabel="site′", ylabel="site")
        return
    kx, ky, kz = (
        vector[name].values / np.pi if name in vector.coords else np.zeros(len(vector))
        for name in ("kx", "ky", "kz")
    )
    dense = len(vector) > MOST_OUTLINED  # then the dots merge into a map
    area, outline = min(130, (6000 if dense else 900) / len(vector)), 0 if dense else 0.4
    x, y = kx + DEPTH[0] * kz, ky + DEPTH[1] * kz
    axes.scatter(x, y, area, vector.values, edgecolors=INK, linewidths=outline, **style)
    reach = 1.3 * max(1, abs(x).max(), abs(y).max())
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=(-1, 0, 1), yticks=(-1, 0, 1))
    axes.set(aspect="equal", xlabel="$K_x/π$", ylabel="$K_y/π$")
