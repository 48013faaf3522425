"""Ordered states: their order parameters, and what they do to the energy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qc_core.plots.marks import Mark, draw_marks
from qc_core.plots.overlay import draw_curves
from qc_core.plots.style import (
    COLOURS,
    GREY,
    INK,
    PALE,
    Look,
    Style,
    band,
    canvas,
    ignore_rounding,
    in_units,
    legend_below,
    ring,
)

PARTS = {
    "kinetic_energy": Look(COLOURS[0], "o", "kinetic"),
    "potential_energy": Look(COLOURS[4], "s", "potential"),
    "energy": Look(INK, "D", "total"),
}
OTHER_SOURCES = ("v", "^", "X")
LIFT = 0.05  # of the axes' height, between the rows of transitions


@dataclass(frozen=True)
class Onset:
    """A Tc. That of the order parameter itself comes with its `curve`, if the data shape one."""

    label: str
    value: float
    error: float
    colour: str = INK
    own: bool = True
    curve: pd.DataFrame | None = None


def order_figure(
    points: pd.DataFrame,
    looks: Mapping[str, Look],
    labels: tuple[str, str],
    title: str = "",
    marks: Sequence[Mark] = (),
    *,
    onsets: Sequence[Onset] = (),
    together: Sequence[tuple[float, float]] = (),
    magnified: tuple[str, float] | None = None,
) -> Figure:
    """Order parameters, as `overlay_figure` takes them, with the spans of x that have two.

    `magnified` is a hue whose numbers were multiplied by a factor. It gets the right axis.
    """
    figure = canvas(title, 3.5)
    axes = figure.subplots()
    axes.axhline(0, color=GREY, linewidth=0.6)
    for number, span in enumerate(together):
        label = "coexistence" * (not number)
        axes.axvspan(*span, color=PALE, linewidth=0, zorder=0, label=label, gid="coexistence")
    fitted = [onset for onset in onsets if onset.curve is not None]
    for onset in fitted:
        band(axes, onset.curve, onset.colour)
    draw_curves(axes, points, looks, [onset.colour for onset in fitted])
    draw_marks(axes, marks)
    top = max(axes.get_ylim()[1], 0.01)  # a seed's remains are no structure
    others = _onsets(axes, onsets, top)
    axes.set(xlabel=labels[0], ylabel=labels[1], ylim=(-LIFT * (1 + others) * top, top))
    axes.locator_params("x", nbins=7)
    if magnified:
        look, factor = looks[magnified[0]], magnified[1]
        right = axes.secondary_yaxis(
            "right", functions=(lambda y: np.divide(y, factor), lambda y: np.multiply(y, factor))
        )
        right.set_ylabel(look.label, color=look.colour)
        right.tick_params(colors=look.colour)
    legend_below(figure, axes)
    return figure


def _onsets(axes: Axes, onsets: Sequence[Onset], top: float) -> int:
    """Stars on the zero line, and a row below it for each other source. Returns those rows."""
    others = list(dict.fromkeys(onset.label for onset in onsets if not onset.own))
    for label in dict.fromkeys(onset.label for onset in onsets):
        row = others.index(label) + 1 if label in others else 0
        style: Style = {"marker": OTHER_SOURCES[row - 1] if row else "*", "ms": 6 if row else 10}
        style |= {"mec": INK, "mew": 0.5, "linestyle": "none", "zorder": 4}
        for onset in (onset for onset in onsets if onset.label == label):
            place = onset.value, -LIFT * row * top
            drawn = axes.errorbar(*place, xerr=onset.error, color=onset.colour, **style)
            drawn.lines[0].set_gid("other Tc" if row else "Tc")
        axes.plot([], [], mfc="white", label=label, **style)
    return len(others)


def energy_figure(
    points: pd.DataFrame,
    label: str,
    title: str = "",
    marks: Mapping[str, Sequence[Mark]] | None = None,
    onsets: Sequence[Onset] = (),
) -> Figure:
    """The kinetic and the potential energy beside the normal state's, and below, the changes.

    `points` has the columns of the summary, and x. `marks` are by column.
    """
    figure = canvas(title, 5.4)
    panels, points, marks = figure.subplots(3, sharex=True), points.sort_values("x"), marks or {}
    t, changes = points["t"].iloc[0], panels[-1]
    changes.axhline(0, color=GREY, linewidth=0.6)
    for axes, (name, look) in zip(panels, PARTS.items(), strict=True):
        _energy(changes, points, f"{name}_change", look)
        draw_marks(changes, marks.get(f"{name}_change", ()))
        if axes is not changes:
            _energy(axes, points, f"normal_{name}", Look(GREY, look.marker), mfc="white", ls="--")
            _energy(axes, points, name, look)
            ring(axes, points["x"], points[name], points["status"])
            draw_marks(axes, [*marks.get(name, ()), *marks.get(f"normal_{name}", ())])
            axes.set_ylabel(in_units(f"{look.label} energy", t))
    changes.plot([], [], "o--", color=GREY, mfc="white", linewidth=0.8, label="normal state")
    ring(changes, points["x"], points["energy_change"], points["status"])
    for axes in panels:
        for onset in onsets:
            ends = onset.value + np.array([-1, 1]) * onset.error
            axes.axvspan(*ends, color=onset.colour, alpha=0.12, linewidth=0)
            axes.axvline(onset.value, color=onset.colour, ls=":", lw=0.9, label=onset.label)
        ignore_rounding(axes)
    changes.set(xlabel=label, ylabel=in_units("ordered − normal", t))
    changes.locator_params("x", nbins=7)
    figure.align_ylabels()
    legend_below(figure, changes)
    return figure


def _energy(axes: Axes, points: pd.DataFrame, name: str, look: Look, **style: str) -> None:
    x, y, error = points[["x", name, f"{name}_err"]].to_numpy(float).T
    usual: Style = {"color": look.colour, "marker": look.marker, "ms": 4, "lw": 0.8, **style}
    axes.errorbar(x, y, error, elinewidth=1.2, label=look.label, **usual).lines[0].set_gid(name)
