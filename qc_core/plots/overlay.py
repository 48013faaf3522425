"""Many curves in one figure, told apart by colour and by symbol."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qc_core.plots.marks import Mark, draw_marks
from qc_core.plots.style import (
    DASHES,
    GREY,
    INK,
    MARKERS,
    Look,
    Style,
    canvas,
    ignore_rounding,
    legend_below,
    logarithmic,
    ring,
)

WIDE_RANGE = 12  # positive numbers that span more than this factor get a logarithmic axis


def overlay_figure(
    points: pd.DataFrame,
    looks: Mapping[str, Look],
    labels: tuple[str, str],
    title: str = "",
    marks: Sequence[Mark] = (),
    *,
    level: float | None = None,
    stars: pd.DataFrame | None = None,
    logs: str = "",
) -> Figure:
    """y against x, with a curve for each pair of a hue and a variant.

    `points` has the columns x, y, err, status, hue and variant; `looks` are by hue. `level` is a
    horizontal line. `stars` has the columns x, x_err, y, hue and label. `logs` names the axes that
    may be logarithmic.
    """
    figure = canvas(title, 3.5)
    axes = figure.subplots()
    if level is not None:
        axes.axhline(level, color=GREY, linewidth=0.6)
    draw_curves(axes, points, looks)
    if stars is not None:
        _stars(axes, stars, looks)
    draw_marks(axes, marks)
    axes.set(xlabel=labels[0], ylabel=labels[1])
    ignore_rounding(axes)
    for name in logs:
        _widen(axes, name, points[name])
    legend_below(figure, axes)
    return figure


def draw_curves(
    axes: Axes, points: pd.DataFrame, looks: Mapping[str, Look], fitted: Sequence[str] = ()
) -> None:
    """The points of `overlay_figure`, joined by lines unless their colour is among the `fitted`."""
    variants = symbols(points["variant"])
    for (hue, variant), curve in points.sort_values("x").groupby(["hue", "variant"]):
        style: Style = {
            "color": looks[hue].colour,
            "marker": looks[hue].marker,
            **variants[variant],
            **({"linestyle": "none"} if looks[hue].colour in fitted else {}),
        }
        x, y, error = curve[["x", "y", "err"]].to_numpy(float).T
        axes.errorbar(x, y, error, linewidth=0.8, elinewidth=1.2, markersize=4, **style)
    for look in (looks[hue] for hue in points["hue"].unique()):
        marker = look.marker if len(variants) == 1 else ""
        axes.plot([], [], color=look.colour, marker=marker, label=look.label)
    name_variants(axes, variants)
    ring(axes, points["x"], points["y"], points["status"])


def symbols(variants: pd.Series) -> dict[str, Style]:
    """A marker and a dash for each variant, or nothing if there is only one."""
    names = variants.unique()
    styles = zip(names, cycle(MARKERS), cycle(DASHES))
    return {n: {"marker": m, "linestyle": d} if len(names) > 1 else {} for n, m, d in styles}


def name_variants(axes: Axes, variants: Mapping[str, Style]) -> None:
    for name, style in variants.items():
        if style:
            axes.plot([], [], color=INK, linewidth=0.8, label=name, **style)


def _stars(axes: Axes, stars: pd.DataFrame, looks: Mapping[str, Look]) -> None:
    style: Style = {"mec": INK, "mew": 0.5, "ms": 9, "zorder": 4}
    for star in stars.itertuples():
        colour = looks[star.hue].colour
        axes.errorbar(star.x, star.y, xerr=star.x_err, fmt="*", color=colour, gid="star", **style)
    for label in stars["label"].unique():
        axes.plot([], [], "*", mfc="white", label=label, **style)


def _widen(axes: Axes, name: str, values: pd.Series) -> None:
    size = values.abs()[values != 0]
    if size.empty or size.max() < WIDE_RANGE * size.min():
        return
    if (values > 0).all():
        logarithmic(axes, name)
    elif name == "y":
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(size.median())))
