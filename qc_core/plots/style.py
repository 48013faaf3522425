"""What all figures share: a colour for each cluster, units, and the marks of doubt."""

import textwrap
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import cycle
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

# From the palettes of Okabe and Ito and of Paul Tol, which survive colour blindness. The numbers
# of colours and of markers are coprime, so that a pair of them is slow to recur.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#332288", "#999933")
MARKERS = ("o", "s", "^", "D", "v", "P", "h")
DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)))
INK, GREY, PALE = "#222222", "#8a8a8a", "#e6e6e6"
WIDTH = 4.6  # inches: one column of a page
TITLE_COLUMNS = 60

SETTINGS = {
    "font.size": 9,
    "figure.titlesize": 9,
    "figure.labelsize": 9,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "savefig.dpi": 170,
}


Style = dict[str, Any]


@dataclass(frozen=True)
class Look:
    """How one cluster is drawn, and what it is called."""

    colour: str = COLOURS[0]
    marker: str = MARKERS[0]
    label: str = ""

    def shades(self, count: int) -> list[str]:
        """The colour from light to dark, for the curves of one cluster."""
        steps = np.linspace(-0.4, 0.7, count) if count > 1 else [0.0]
        rgb = np.array(to_rgb(self.colour))
        return [to_hex(tuple(rgb + abs(step) * ((step < 0) - rgb))) for step in steps]


def palette() -> Iterator[tuple[str, str]]:
    """A colour and a marker for one cluster after another."""
    return zip(cycle(COLOURS), cycle(MARKERS))


def house_style() -> AbstractContextManager[None]:
    """Draw and save within this context, and the user's matplotlibrc has no say."""
    return matplotlib.style.context(["default", SETTINGS])


def canvas(title: str, height: float = 3.3, width: float = WIDTH) -> Figure:
    figure = Figure((width, height), layout="constrained")
    if title:
        columns = int(TITLE_COLUMNS * width / WIDTH)
        figure.suptitle("\n".join(textwrap.fill(line, columns) for line in title.splitlines()))
    return figure


def legend_below(figure: Figure, axes: Axes, title: str | None = None) -> None:
    """Outside the axes a legend covers no data. The figure grows to hold it."""
    handles, labels = axes.get_legend_handles_labels()
    if not labels:
        return
    letters = 82 * figure.get_figwidth() / WIDTH
    rows = np.ceil(len(labels) / np.clip(letters // (max(map(len, labels)) + 7), 1, 5))
    columns = int(np.ceil(len(labels) / rows))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, title=title)
    figure.set_figheight(figure.get_figheight() + 0.17 * rows)


def in_units(label: str, t: float, power: int = 1) -> str:
    """The label of an energy, or of an inverse one. Numbers are in units of t only if t = 1."""
    unit = {1: "t", -1: "1/t"}[power]
    return f"{label}  [{unit}]" if t == 1 else label


def temperature_label(dataset: xr.Dataset) -> str:
    """`T = 0.25`, and the status of the point if it is doubtful."""
    status = dataset.attrs.get("status", "converged")
    return f"T = {dataset.attrs['T']:.4g}" + ("" if status == "converged" else f" ({status})")


def momentum_labels(dataset: xr.Dataset, suffix: str = "") -> list[str]:
    """The dataset's momenta as `(3π/4, 0)` or `(0.577π, π)`."""
    names = [name for axis in "xyz" if (name := f"k{axis}{suffix}") in dataset.coords]
    momenta = np.column_stack([dataset[name].values for name in names]) / np.pi
    return [f"({', '.join(map(_multiple_of_pi, k))})" for k in momenta]


@lru_cache(maxsize=1024)
def _multiple_of_pi(x: float) -> str:
    sign, ratio = "−" * bool(x < -1e-6), Fraction(abs(x)).limit_denominator(12)
    if abs(ratio - abs(x)) > 1e-6:
        return f"{sign}{abs(x):.3g}π"
    above = {0: "0", 1: "π"}.get(ratio.numerator, f"{ratio.numerator}π")
    return sign + above + f"/{ratio.denominator}" * (ratio.denominator > 1)


def ring(axes: Axes, x: ArrayLike, y: ArrayLike, status: ArrayLike) -> None:
    """Circle the points that are not converged, and name their statuses in the legend."""
    x, y, status = np.asarray(x), np.asarray(y), np.asarray(status)
    doubtful = (status != "converged") & np.isfinite(y)
    if doubtful.any():
        label = "doubtful: " + ", ".join(dict.fromkeys(status[doubtful]))
        style: Style = {"mfc": "none", "mec": INK, "mew": 0.9, "ms": 11}
        axes.plot(x[doubtful], y[doubtful], "o", label=label, gid="doubtful", zorder=5, **style)


def band(axes: Axes, curve: pd.DataFrame, colour: str, **style: Any) -> None:
    """A fitted curve with the columns x, y and err, shaded out to one standard error."""
    x, y, error = curve[["x", "y", "err"]].to_numpy().T
    axes.fill_between(x, y - error, y + error, color=colour, alpha=0.2, linewidth=0)
    axes.plot(x, y, color=colour, gid="fit", **style)


def logarithmic(axes: Axes, name: str) -> None:
    """Make the x or y axis logarithmic, with ticks in plain numbers."""
    axes.set(**{f"{name}scale": "log"})
    axis = axes.xaxis if name == "x" else axes.yaxis
    low, high = axis.get_data_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def ignore_rounding(axes: Axes) -> None:
    """Keep a constant from being magnified until its last bits look like structure."""
    low, high = axes.get_ylim()
    if high - low < 1e-5:
        axes.set_ylim(low - 0.05, high + 0.05)
