"""Points that differ only in temperature, and the searches that choose their temperatures."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from qc_core.campaign.fits.orders import channel_of
from qc_core.campaign.merging import add_point, merged
from qc_core.campaign.points import Point
from qc_core.scaling.search import Goal, outline

Choices = dict[str, dict[float, float]]  # the error of λ or Σ, by channel and then by temperature


def series_name(point: Point) -> str:
    """The point's id without a temperature, such as dca_square_2x2_U4_n1_5e0c41d7."""
    return re.sub(r"_T1(?=_)", "", at_temperature(point, 1).id)


def at_temperature(point: Point, temperature: float) -> Point:
    return point.model_copy(update={"temperature": float(temperature)})


def in_order(points: Mapping[str, Point], place: Callable[[Point], float]) -> dict[str, str]:
    """For each point but the first of its series, the one whose `place` is just before its own."""
    series = defaultdict(list)
    for name, point in points.items():
        series[at_temperature(point, 1).digest].append((place(point), name))
    return {b: a for chain in series.values() for (_, a), (_, b) in pairwise(sorted(chain))}


@dataclass(frozen=True)
class Search:
    channel: str
    goal: Goal
    first: Point  # its other points differ in the temperature and in the error of the `section`

    @property
    def order(self) -> str | None:
        """The order whose vanishing is sought. Without one, the search follows λ."""
        return next((name for name in self.first.orders if channel_of(name) == self.channel), None)

    @property
    def section(self) -> str:
        return "solver" if self.order else "vertex"

    def reads(self, point: Point) -> bool:
        """Whether a point of the series measures what the search follows."""
        return bool(self.order) or self.channel in point.susceptibilities

    def point(self, temperature: float, error: float) -> Point:
        effort = getattr(self.first, self.section)
        effort = effort.model_copy(update={"error": min(error, self.goal.loosest)})
        return self.first.model_copy(update={"temperature": temperature, self.section: effort})

    def outline(self) -> dict[float, float]:
        """Requests that stand in for those that it will make."""
        requests = outline(self.goal)
        return dict.fromkeys(requests, self.goal.loosest) if self.order else requests

    def joined(self, other: "Search") -> "Search":
        """One search that does all that the two ask for."""
        a, b = self.goal, other.goal
        goal = Goal(
            max(a.start, b.start),
            min(a.down_to, b.down_to),
            min(filter(None, [a.tolerance, b.tolerance]), default=None),
            min(a.loosest, b.loosest),
        )
        first = merged(*(at_temperature(search.first, goal.start) for search in (self, other)))
        return Search(self.channel, goal, first)


@dataclass
class Series:
    """The searches of one series. They share their points, and use those that the file lists."""

    name: str
    searches: dict[str, Search] = field(default_factory=dict)  # by channel
    listed: dict[str, Point] = field(default_factory=dict)  # each search's first among them

    def add(self, search: Search) -> None:
        earlier = self.searches.get(search.channel)
        self.searches[search.channel] = earlier.joined(search) if earlier else search

    def points(self, choices: Choices) -> dict[str, Point]:
        """The listed points and the chosen ones, from warm to cold."""
        points = dict(self.listed)
        for channel, search in self.searches.items():
            for temperature, error in choices.get(channel, {}).items():
                add_point(points, search.point(temperature, error))
        return dict(sorted(points.items(), key=lambda item: -item[1].temperature))
