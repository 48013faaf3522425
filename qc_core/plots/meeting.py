"""One quantity against the size, as several methods approach the infinite lattice."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from qc_core.plots.style import band, canvas, ignore_rounding, legend_below, palette


class Approach(NamedTuple):
    """Both tables have the columns x, y and err. The fitted `curve` starts at the limit."""

    label: str
    points: pd.DataFrame
    curve: pd.DataFrame


def meeting_figure(approaches: Sequence[Approach], labels: tuple[str, str], title: str) -> Figure:
    figure = canvas(title, 3.7)
    axes = figure.subplots()
    for (label, points, curve), (colour, marker) in zip(approaches, palette(), strict=False):
        band(axes, curve, colour, linewidth=0.9)
        x, y, error = points[["x", "y", "err"]].to_numpy(float).T
        axes.errorbar(x, y, error, fmt=marker, color=colour, ms=5, label=label, zorder=3)
        limit = curve.iloc[0]
        axes.errorbar(0, limit["y"], limit["err"], fmt="*", color=colour, ms=8, capsize=3)
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.locator_params(axis="x", nbins=5)
    ignore_rounding(axes)
    legend_below(figure, axes)
    return figure
