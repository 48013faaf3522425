"""The course of the self-consistent loop."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qc_core.arrays import Array
from qc_core.plots.style import (
    PALE,
    Look,
    canvas,
    ignore_rounding,
    in_units,
    legend_below,
    temperature_label,
)


def convergence_figure(solutions: Sequence[xr.Dataset], look: Look, title: str = "") -> Figure:
    """A row for each solution: the local Σ(iω₀) and the double occupancy of every iteration."""
    figure = canvas(title, 1.0 + 0.85 * len(solutions))
    rows = figure.subplots(len(solutions), 2, squeeze=False)
    for (left, right), solution in zip(rows, solutions, strict=True):
        discarded = int(solution.attrs["discarded_iterations"])
        _history(left, solution["history_sigma"].values.imag, discarded, look)
        _history(right, solution["history_double_occupancy"].values, discarded, look)
        left.set_ylabel(temperature_label(solution).replace(" (", "\n("), fontsize=8)
    rows[0, 0].set_title(in_units("Im Σ(iω₀), local", solutions[0].attrs["t"]))
    rows[0, 1].set_title("double occupancy")
    for axes in rows[-1]:
        axes.set_xlabel("iteration")
    figure.align_ylabels()
    legend_below(figure, rows[0, 0])
    return figure


def _history(axes: Axes, values: Array, discarded: int, look: Look) -> None:
    axes.axvspan(0.5, discarded + 0.5, color=PALE, linewidth=0, label="discarded", gid="discarded")
    iteration = np.arange(len(values)) + 1
    axes.plot(iteration, values, ".-", color=look.colour, linewidth=0.7, markersize=2)
    axes.set_xlim(0.5, len(values) + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(2))
    ignore_rounding(axes)
