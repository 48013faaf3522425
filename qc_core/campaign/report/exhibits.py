"""A figure with its caption, and what the figures of one report have in common."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from qc_core.campaign.layout import STAGE_FILES
from qc_core.campaign.report.study import Study
from qc_core.campaign.report.wording import cluster_name
from qc_core.plots.style import Look, palette

Item = TypeVar("Item")
MOST_DOUBTS = 6


@dataclass(frozen=True)
class Exhibit:
    """`doubts` gives the reason of each doubtful point in the figure, or missing from it."""

    section: str
    subject: str
    figure: Figure
    caption: str = ""
    doubts: list[str] = field(default_factory=list)

    @property
    def stem(self) -> str:
        """The name of the figure's files."""
        subject = re.sub(r"-(?=\d)", "m", self.subject.replace(" = ", "").replace("μ", "mu"))
        return "_".join([self.section, *re.findall(r"[A-Za-z0-9.]+", subject)])


class Gallery:
    """Gives each cluster its look, and keeps account of what the figures leave out."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.omissions: list[str] = []
        self._looks = {}
        # No figure mixes lattices, so each may have the whole palette.
        for lattice, points in study.points.groupby("lattice"):
            clusters = sorted(set(zip(points["Nc"], points["cluster"], strict=True)))
            for (size, cluster), style in zip(clusters, palette(), strict=False):
                self._looks[lattice, cluster] = Look(*style, cluster_name(cluster, size))

    def look(self, row: pd.Series) -> Look:
        """That of the cluster in a row of any table."""
        return self._looks[row["lattice"], row["cluster"]]

    def dataset(self, point: pd.Series, stage: str) -> xr.Dataset | None:
        """A stage's result. One that was lost since the summary was written goes on record."""
        dataset = self.study.dataset(point, stage)
        if dataset is None and stage in point["stages"].split():
            self.omissions.append(f"{point['point']}/{STAGE_FILES[stage]} is missing or damaged.")
        return dataset

    def at_most(self, most: int, items: Sequence[Item], what: str) -> list[Item]:
        """An even selection of `items`, on record if it is not all of them."""
        if len(items) > most:
            self.omissions.append(f"Figures are drawn for {most} of the {len(items)} {what}.")
        return spread(most, items)


def spread(most: int, items: Sequence[Item]) -> list[Item]:
    """The first item, the last, and others evenly between."""
    if len(items) <= most:
        return list(items)
    return [items[i] for i in np.linspace(0, len(items) - 1, most).round().astype(int)]


def joined(*words: str) -> str:
    return ", ".join(filter(None, words))


def reasons(points: pd.DataFrame, status: pd.Series) -> list[str]:
    """A line for each of the points whose `status` is doubtful."""
    lines = [
        f"{cluster_name(p['cluster'], p['Nc'])}, T = {p['T']:.4g}, {status[i]} ({p['note']})"
        for i, p in points[status != "converged"].iterrows()
    ]
    rest = len(lines) - MOST_DOUBTS
    return lines[:MOST_DOUBTS] + [f"and {rest} more in the table of points"] * (rest > 0)
