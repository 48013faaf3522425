"""Which length grows along a series of clusters, and which law its Tc should follow."""

import math
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from qc_core.lattice import make_lattice
from qc_core.scaling.forms import HEISENBERG, ISING, XY, Form, transition_form

# At half filling on a bipartite lattice these are components of one pseudospin.
PSEUDOSPIN = re.compile(r"s-wave|checkerboard|charge\(1(,1)*\)")
IN_PLANE = "L is the width of a plane: the limit keeps the clusters' thickness"


def tc_form(
    series: Mapping[str, Any], channel: str, symmetric: bool, requested: str | None
) -> Form:
    """The law of the channel's Tc. `symmetric` says whether particles and holes are alike."""
    if symmetric and make_lattice(series["lattice"]).bipartite and PSEUDOSPIN.fullmatch(channel):
        components = HEISENBERG
    elif channel.endswith("-wave"):
        components = XY
    elif channel == "checkerboard" or "charge" in channel:
        components = ISING
    else:
        components = HEISENBERG
    return transition_form(_dimension(series), requested, components)


def needs_ground_state(series: Mapping[str, Any], order: str) -> bool:
    """Whether the infinite lattice has the order only at T = 0. In a plane charges escape that."""
    return _dimension(series) <= (1 if order == "checkerboard" else 2)


def linear_sizes(series: Mapping[str, Any], clusters: pd.DataFrame) -> tuple[pd.Series, str]:
    """L for a table with the columns cluster, Nc and used, and a remark if it needs one."""
    if series["lattice"] == "layered":
        planes = clusters["cluster"].map(_planes)
        if _uncoupled(series) or planes[clusters["used"]].nunique() <= 1:
            return (clusters["Nc"] / planes) ** 0.5, "" if _uncoupled(series) else IN_PLANE
    return clusters["Nc"] ** (1 / make_lattice(series["lattice"]).dimension), ""


def _dimension(series: Mapping[str, Any]) -> int:
    return 2 if _uncoupled(series) else make_lattice(series["lattice"]).dimension


def _uncoupled(series: Mapping[str, Any]) -> bool:
    return series["lattice"] == "layered" and not series.get("t_perp")


def _planes(cluster: str) -> int:
    """The thickness of a cluster that is named as `4x4x2` or by its three vectors."""
    numbers = [int(n) for n in re.findall(r"-?\d+", cluster.partition(" ")[0])]
    return math.gcd(*numbers[2::3]) if len(numbers) in (3, 9) else 1
