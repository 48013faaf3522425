"""The figures of the eigenvectors and of the irreducible vertex."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qc_core.campaign.fits.rows import USABLE
from qc_core.campaign.report.exhibits import Exhibit, Gallery, reasons
from qc_core.campaign.report.wording import joined
from qc_core.plots.vertex import eigenvector_figure, gamma_figure, ranks

MOST_VERTICES = 10


def vertex_exhibits(gallery: Gallery) -> Iterator[Exhibit]:
    """For each channel and cluster, at the cold end of the series that is nearest to ordering."""
    chosen = [
        (rank, channel, point)
        for channel in gallery.study.channels
        for rank, point in enumerate(_nearest_to_order(gallery, channel))
    ]
    chosen.sort(key=lambda entry: entry[0])  # every channel gets its largest cluster first
    what = "channels and clusters with eigenvectors"
    for _, channel, point in gallery.first(MOST_VERTICES, chosen, what):
        if (vertex := gallery.dataset(point, "vertex")) is None:
            continue
        vertex, look = vertex.assign_attrs(status=point["status"]), gallery.look(point)
        title = joined(channel, point["series"], look.label)
        doubts = reasons(point.to_frame().T, pd.Series({point.name: point["status"]}))
        if ranks(vertex, channel):
            figure = eigenvector_figure(vertex, channel, look, title)
            yield Exhibit("eigenvector", title, figure, doubts=doubts)
        if "gamma" in vertex and np.isfinite(vertex["gamma"].sel(channel=channel)).any():
            yield Exhibit("gamma", title, gamma_figure(vertex, channel, title), doubts=doubts)


def _nearest_to_order(gallery: Gallery, channel: str) -> list[pd.Series]:
    """A point for each cluster, the largest first."""
    points = gallery.study.values(f"lambda_{channel}").dropna(subset="y")
    points = points[points["status"].isin(USABLE)].sort_values("T")
    coldest = points.drop_duplicates(["series", "cluster"]).sort_values(
        ["Nc", "y"], ascending=False
    )
    return [point for _, point in coldest.drop_duplicates(["lattice", "cluster"]).iterrows()]
