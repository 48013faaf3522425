"""The phase diagram of a campaign that has a parameter axis."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from qc_core.campaign.fits.orders import channel_of
from qc_core.campaign.fits.transitions import ORDER, PSEUDOGAP_CHANNEL
from qc_core.campaign.report import states
from qc_core.campaign.report.exhibits import Exhibit, Gallery, axis_label
from qc_core.campaign.report.study import main_axis
from qc_core.campaign.report.wording import joined, listed, quantity_label, source_name
from qc_core.plots.phases import phase_figure
from qc_core.plots.style import in_units

MOST_VARIANTS = 4  # in one figure
MOST_DIAGRAMS = 6
CROSSOVER = "T_star"
REGIONS = {"antiferro": "antiferro-\nmagnet", "uniform-spin": "ferromagnet", CROSSOVER: "pseudogap"}
DOPED = 0.5  # densities from here to 1 are drawn as a doping


def phase_exhibits(gallery: Gallery) -> Iterator[Exhibit]:
    """One diagram with all other series and clusters overlaid, or several if they are many."""
    study = gallery.study
    sweeps = (sweep for sweep in study.sweeps if len(sweep) > 1)
    cooled = {sweep["series"].iloc[0] for sweep in sweeps}
    hues = dict.fromkeys([*study.channels, *map(channel_of, study.order_names)])
    if not hues:
        return
    points = pd.concat([_boundary(gallery, name) for name in (*hues, CROSSOVER)])
    points = points[(points["source"] != ORDER) | points["series"].isin(cooled)]
    points = points[points["y"].notna()]
    if (axis := main_axis(points)) is None:
        return
    points = points[points[axis].notna()].sort_values("Nc", ascending=False, kind="stable")
    points = points.reset_index(drop=True)
    points["rest"] = study.names(points, axis, "order")
    # Orders that were sought one at a time make one diagram, as the channels of λ do.
    ways = "from " + points["source"].map(source_name)
    points["way"] = ways.mask(states.is_joint(points), "from order parameters, both allowed")
    variants = [group for _, group in points.groupby(["rest", "size", "way"], sort=False)]
    pages = [variants[i : i + MOST_VARIANTS] for i in range(0, len(variants), MOST_VARIANTS)]
    for number, page in enumerate(gallery.at_most(MOST_DIAGRAMS, pages, "phase diagrams"), 1):
        yield _diagram(gallery, pd.concat(page), axis, str(number) * (number > 1))


def _boundary(gallery: Gallery, hue: str) -> pd.DataFrame:
    """The rows of one line of the diagram. A bound stands in for a Tc that was not found."""
    if hue == CROSSOVER:
        return gallery.study.values(hue).assign(hue=hue, kind="crossover")
    rows = gallery.study.values(f"Tc_{hue}").assign(hue=hue)
    limit = np.isinf(rows["Nc"])
    rows = rows[~limit | (rows["y"] > 0)]  # a limit that is 0 by construction is no result
    for kind in ("above", "below"):
        bound = rows["y"].isna() & rows[kind].notna()
        rows = rows.assign(y=rows["y"].mask(bound, rows[kind]), kind=rows["kind"].mask(bound, kind))
    return rows


def _diagram(gallery: Gallery, points: pd.DataFrame, axis: str, number: str) -> Exhibit:
    quantities = {hue: hue if hue == CROSSOVER else f"Tc_{hue}" for hue in points["hue"].unique()}
    quantities.setdefault(CROSSOVER, CROSSOVER)
    looks = {
        hue: replace(
            gallery.channel_look(PSEUDOGAP_CHANNEL if hue == CROSSOVER else hue),
            marker="s" if hue == CROSSOVER else "o",
            label=quantity_label(quantity),
        )
        for hue, quantity in quantities.items()
    }
    marks = {
        hue: gallery.marks(quantity, points.assign(colour=looks[hue].colour), axis)
        for hue, quantity in quantities.items()
    }
    # Arrows for every channel that never orders would bury the rest.
    drawn = set(points["hue"][points["kind"] != "below"]) or set(points["hue"])
    drawn |= {hue for hue in marks if marks[hue]}
    idle = points[~points["hue"].isin(drawn)]
    points = points[points["hue"].isin(drawn)]

    differing = [name for name in ("rest", "size", "way") if points[name].nunique() > 1]
    points = points.assign(variant=[joined(*row) for row in points[differing].to_numpy()])
    # The variant with two orders, or else with most to show, comes first, and is shaded.
    found = (points["kind"] != "below").groupby(points["variant"]).transform("sum")
    points = points.assign(found=found, joint=states.is_joint(points))
    points = points.sort_values(["joint", "found", "Nc"], ascending=False, kind="stable")

    first, quoted = points.iloc[0], [mark for some in marks.values() for mark in some]
    x, label = points[axis], axis_label(axis, first["t"])
    both = _both_orders(gallery, points[points["variant"] == first["variant"]], axis)
    if axis == "density" and x.between(DOPED, 1).all():
        x, label = 1 - x, "doping  δ = 1 − n"
        quoted = [replace(mark, x=1 - mark.x) for mark in quoted]
        both = None if both is None else both.assign(x=1 - both["x"])
    common = (first[name] for name in ("rest", "size") if name not in differing)
    title = joined(gallery.study.shared, *common)
    if "way" not in differing and first["source"] == ORDER:
        title += "\nwhere the order parameters vanish"
    regions = {hue: REGIONS.get(hue, hue) for hue in looks}
    labels = label, in_units("T", first["t"])
    figure = phase_figure(points.assign(x=x), looks, regions, labels, title, quoted, both)
    caption = f"no transition was found in {listed(idle['hue'])}" * (not idle.empty)
    return Exhibit("phase", number, figure, caption)


def _both_orders(gallery: Gallery, variant: pd.DataFrame, axis: str) -> pd.DataFrame | None:
    """The points at x and y = T that are clear about it, and whether they have `both`."""
    if not variant["joint"].any():
        return None
    rows = states.order_sizes(gallery.study)
    rows = rows[rows["series"].isin(variant["series"]) & rows["size"].isin(variant["size"])]
    both = states.coexisting(rows, axis, "T")
    clear = both | rows.groupby([axis, "T"])["zero"].any()
    return both[clear].rename("both").rename_axis(["x", "y"]).reset_index()
