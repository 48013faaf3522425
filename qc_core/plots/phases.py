"""The phase diagram."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy
from scipy.interpolate import PchipInterpolator

from qc_core.arrays import Array
from qc_core.plots.marks import Mark, draw_marks
from qc_core.plots.overlay import name_variants, symbols
from qc_core.plots.style import GREY, INK, Look, Style, canvas, legend_below

WIDTH, HEIGHT = 6.4, 4.3
NODES = 400
BOUNDS = {
    "below": (r"$\downarrow$", -4.5, "no transition down to here"),
    "above": (r"$\uparrow$", 4.5, "ordered up to here at least"),
}
# Of the axes' size.
LETTER, LINE, FADE = 0.016, 0.05, 0.1


def phase_figure(
    points: pd.DataFrame,
    looks: Mapping[str, Look],
    regions: Mapping[str, str],
    labels: tuple[str, str],
    title: str = "",
    marks: Sequence[Mark] = (),
    both: pd.DataFrame | None = None,
) -> Figure:
    """The temperatures at which phases begin, against a parameter.

    `points` has the columns x, y, err, hue, variant and kind, which is `bracketed`, `extrapolated`,
    `crossover`, or `below` or `above` for a bound. `looks` and the names of the `regions` are by
    hue. The regions are shaded for the first variant. If that allows two orders at once, `both`
    has the columns x, y and both, which says of each computed point whether they coexist.
    """
    figure = canvas(title, HEIGHT, WIDTH)
    axes = figure.subplots()
    variants = symbols(points["variant"])
    x = np.linspace(points["x"].min(), points["x"].max(), NODES)
    roofs = {}
    for (hue, variant), line in points.groupby(["hue", "variant"], sort=False):
        roof = _line(axes, x, line.sort_values("x"), looks[hue], variants[variant])
        if variant == points["variant"].iloc[0] and np.isfinite(roof).any():
            roofs[hue] = roof
    for hue, line in points.groupby("hue", sort=False):
        _name_line(axes, line, looks[hue], len(variants) == 1)
    name_variants(axes, variants)
    _name_kinds(axes, set(points["kind"]))
    draw_marks(axes, marks)
    axes.margins(0.025, 0.08)
    axes.set(xlabel=labels[0], ylabel=labels[1], xlim=axes.get_xlim(), ylim=(0, None))
    y = np.linspace(*axes.get_ylim(), NODES)
    covers = {hue: _cover(x, y, roof) for hue, roof in roofs.items()}
    crossovers = set(points["hue"][points["kind"] == "crossover"])
    ordered = np.max(
        [cover * (hue not in crossovers) for hue, cover in covers.items()], axis=0, initial=0
    )
    for hue, roof in roofs.items():
        opacity = 0.17 * (1 - ordered) if hue in crossovers else 0.38
        depth = 0.4 + 0.6 * (y[:, None] / np.nanmax(roof)).clip(0, 1)  # paler towards T = 0
        _shade(axes, x, y, looks[hue].colour, covers[hue] * opacity * depth)
        floor = np.max([np.where(other < roof, other, 0) for other in roofs.values()], axis=0)
        _name_region(axes, x, floor, roof, regions[hue], looks[hue].shades(3)[-1])
    if both is not None and both["both"].any():
        _coexistence(axes, x, y, list(covers.values()), both)
    legend_below(figure, axes)
    return figure


def _line(axes: Axes, x: Array, line: pd.DataFrame, look: Look, variant: Style) -> Array:
    """Draw one boundary, and return the height at `x` up to which its phase is known to reach."""
    roof = _height(x, line, line["kind"].isin(BOUNDS))
    dash = variant.get("linestyle", "--" if (line["kind"] == "crossover").any() else "-")
    axes.plot(x, roof, color=look.colour, linestyle=dash, linewidth=1.5)
    for kind, group in line.groupby("kind"):
        style: Style = {"color": look.colour, "linestyle": "none", "zorder": 3}
        if kind in BOUNDS:
            arrow, shift, _ = BOUNDS[kind]
            hung = offset_copy(axes.transData, axes.get_figure(), y=shift, units="points")  # type: ignore[arg-type]
            axes.plot(group["x"], group["y"], marker="_", gid=kind, ms=9, mew=1.3, **style)
            axes.plot(group["x"], group["y"], marker=variant.get("marker", ""), ms=3.5, **style)
            axes.plot(group["x"], group["y"], marker=arrow, ms=9, mew=0, transform=hung, **style)
            continue
        style |= {"marker": variant.get("marker", look.marker), "ms": 5.5, "mew": 1.1}
        style["mfc"] = "white" if kind == "extrapolated" else look.colour
        at, height, error = group[["x", "y", "err"]].to_numpy(float).T
        axes.errorbar(at, height, error, elinewidth=1, capsize=2, **style).lines[0].set_gid(kind)
    return np.where(np.isfinite(roof), roof, _height(x, line, line["kind"] == "below"))


def _height(x: Array, line: pd.DataFrame, gaps: pd.Series) -> Array:
    """NaN where no two neighbours enclose `x`."""
    height = np.full(len(x), np.nan)
    for _, run in line[~gaps].groupby(gaps.cumsum()):
        if run["x"].nunique() > 1:
            y = run.groupby("x")["y"].mean()
            height = np.fmax(height, PchipInterpolator(y.index, y, extrapolate=False)(x))
    return height


def _coexistence(axes: Axes, x: Array, y: Array, covers: list[Array], both: pd.DataFrame) -> None:
    """Dots where two orders were found, and hatching where their regions overlap around those."""
    found = both[both["both"]]
    axes.plot(found["x"], found["y"], ".", color=INK, ms=4, gid="both", label="both orders found")
    if len(covers) < 2:
        return
    # An order may give way to the other on cooling, which no upper boundary shows.
    floors = {}
    for place, column in both.groupby("x"):
        coldest = column["y"][column["both"]].min()
        without = column["y"][~(column["y"] >= coldest)]
        floors[place] = (
            np.nan if np.isnan(coldest) else np.nan_to_num((coldest + without.max()) / 2)
        )
    floor = pd.Series(floors).dropna()
    inside = (np.min(covers, axis=0) > 0) & (y[:, None] >= np.interp(x, floor.index, floor))
    inside &= np.interp(x, list(floors), np.isfinite(list(floors.values()))) >= 0.5
    low, high = (
        end(np.where(inside, y[:, None], far), 0) for end, far in ((np.min, y[-1]), (np.max, 0))
    )
    style: Style = {"facecolor": "none", "edgecolor": GREY, "hatch": "////", "linewidth": 0}
    axes.fill_between(x, low, high, high > low, label="coexistence", gid="coexistence", **style)


def _name_line(axes: Axes, line: pd.DataFrame, look: Look, with_marker: bool) -> None:
    dash = "--" if (line["kind"] == "crossover").any() else "-"
    axes.plot([], [], dash, color=look.colour, marker=look.marker * with_marker, label=look.label)


def _name_kinds(axes: Axes, kinds: set[str]) -> None:
    if "extrapolated" in kinds:
        axes.plot([], [], "o", color=INK, mfc="white", label="open: extrapolated in T")
    for kind, (arrow, _, meaning) in BOUNDS.items():
        if kind in kinds:
            axes.plot([], [], linestyle="none", marker=arrow, ms=8, mew=0, color=INK, label=meaning)


def _cover(x: Array, y: Array, roof: Array) -> Array:
    """1 under the boundary and 0 above it. Where the data end, the phase fades out."""
    known = np.flatnonzero(np.isfinite(roof))
    steps = np.arange(len(x))[:, None] - known
    nearest = np.abs(steps).argmin(axis=1)
    beyond = steps[np.arange(len(x)), nearest]
    slope = np.gradient(roof[known])[nearest] if len(known) > 1 else 0
    height = roof[known][nearest] + np.minimum(slope * beyond, 0)
    fade = np.clip(1 - np.abs(beyond) / (FADE * len(x)), 0, 1) ** 2
    return fade * np.clip((height - y[:, None]) / (y[1] - y[0]), 0, 1)


def _shade(axes: Axes, x: Array, y: Array, colour: str, opacity: Array) -> None:
    image = np.empty((*opacity.shape, 4))
    image[..., :3], image[..., 3] = to_rgb(colour), opacity
    axes.imshow(image, origin="lower", extent=(x[0], x[-1], y[0], y[-1]), aspect="auto", zorder=0)


def _name_region(axes: Axes, x: Array, floor: Array, roof: Array, name: str, colour: str) -> None:
    """Write the name where the region has most room for it, if it has enough."""
    size = max(map(len, name.splitlines()))
    span = min(NODES, int(NODES * LETTER * size))
    low, high = (np.lib.stride_tricks.sliding_window_view(y, span) for y in (floor, roof))
    low, high = low.max(axis=1), np.nan_to_num(high).min(axis=1)
    room = high - low
    if room.max() > (LINE * len(name.splitlines()) + 0.02) * axes.get_ylim()[1]:
        best = int(np.median(np.flatnonzero(room > 0.85 * room.max())))
        best = best if room[best] > 0.85 * room.max() else int(room.argmax())
        place = x[best + span // 2], (low[best] + high[best]) / 2
        axes.text(*place, name, color=colour, ha="center", va="center", size=10, gid="region")
