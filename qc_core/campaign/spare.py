"""Cores that would stay idle in a local run go to its dear points."""

import math
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import psutil

from qc_core.campaign.estimates import solve_cost, vertex_cost
from qc_core.campaign.kind import Cost
from qc_core.campaign.points import Point
from qc_core.campaign.series import series_name

COSTS: dict[str, Callable[[Point], Cost]] = {"solve": solve_cost, "vertex": vertex_cost}
DEAR_SECONDS = 30
SECONDS_A_CORE = 15  # with less work for each, chains spend their time warming up
MEMORY_SHARE = 0.5  # of the machine's, up to which chains are added


@dataclass
class _Work:
    """What is left of a dear point."""

    point: Point
    stages: set[str]
    seconds: float
    lane: str  # points in one lane run one after the other

    @property
    def jobs(self) -> int:
        return self.point.vertex.jobs if "solve" not in self.stages else 1


@dataclass
class SpareCores:
    """It is asked when a job becomes ready, and knows which dear points are left by then."""

    total: Callable[[], int] = lambda: 1  # the run's cores, which are known only once it starts
    searches: dict[str, set[str]] = field(default_factory=dict)  # the points of each open one
    _left: dict[str, _Work] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def __bool__(self) -> bool:
        return bool(self._left or self.searches)

    def expect(self, name: str, point: Point, stages: Iterable[str]) -> None:
        sampled = COSTS.keys() & stages
        seconds = sum(COSTS[stage](point).seconds for stage in sampled)
        if seconds > DEAR_SECONDS:
            lane = name if point.sequence == "none" else series_name(point)
            with self._lock:
                self._left[name] = _Work(point, sampled, seconds, lane)

    def ended(self, name: str, *stages: str) -> None:
        with self._lock:
            if work := self._left.get(name):
                work.stages -= set(stages)
                if not work.stages:
                    del self._left[name]

    def cores(self, name: str, point: Point) -> int:
        """For one job of the point."""
        with self._lock:
            own = self._left.get(name)
            if not own or _is_set(point):
                return point.solver.cores
            total = self.total()
            rivals = self._side_by_side(own, total)
            # A search that is at cheap points now will soon want its core.
            total -= sum(self._left.keys().isdisjoint(names) for names in [*self.searches.values()])
        return max(1, _worthwhile(own, _share(own, rivals, total), sum(w.jobs for w in rivals)))

    def _side_by_side(self, own: _Work, most: int) -> list[_Work]:
        """This point, and others that can run beside it."""
        lanes = {own.lane: own}
        for work in self._left.values():
            if len(lanes) >= most:
                break
            lanes.setdefault(work.lane, work)
        return list(lanes.values())


def _share(own: _Work, rivals: list[_Work], total: int) -> int:
    """Equal shares of the cores that no point has asked for. The dearest get the remainder."""
    total -= sum(work.jobs * work.point.solver.cores for work in rivals if _is_set(work.point))
    sharing = [work for work in rivals if not _is_set(work.point)]
    share, remainder = divmod(total, sum(work.jobs for work in sharing))
    rank = sum(w.jobs for w in sharing if (w.seconds, w.lane) >= (own.seconds, own.lane))
    return share + (rank <= remainder)


def _worthwhile(work: _Work, cores: int, jobs: int) -> int:
    """As many of the cores as have work enough, and with this many jobs fit into the memory."""
    cores = min(cores, math.ceil(work.seconds / work.jobs / SECONDS_A_CORE))
    while cores > 1 and _megabytes(work.point, cores) > _free_megabytes() / jobs:
        cores -= 1
    return cores


def _free_megabytes() -> float:
    return MEMORY_SHARE * psutil.virtual_memory().total / 1e6


def _is_set(point: Point) -> bool:
    return "cores" in point.solver.model_fields_set


def _megabytes(point: Point, cores: int) -> float:
    wide = point.model_copy(update={"solver": point.solver.model_copy(update={"cores": cores})})
    return max(COSTS[stage](wide).megabytes for stage in COSTS.keys() & point.stages)
