"""What one run has to do, in the terms that the Snakemake rules ask for."""

import hashlib
import json
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import astuple, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from qc_core.campaign import neighbours, searching, storage, survey
from qc_core.campaign.claim import Claim
from qc_core.campaign.estimates import (
    BASE_MEGABYTES,
    solve_cost,
    spectra_seconds,
    vertex_cost,
)
from qc_core.campaign.kind import Cost
from qc_core.campaign.layout import Results
from qc_core.campaign.plan import Campaign
from qc_core.campaign.points import Point
from qc_core.campaign.rounds import Rounds, Step
from qc_core.campaign.searching import Standing
from qc_core.campaign.spare import SpareCores
from qc_core.campaign.survey import Need
from qc_core.campaign.task import part_file

ONE_CORE = {"tile", "spectra"}
MOST_TILE_JOBS = 1000
PUBLISHED = "agenda.json"


@dataclass(frozen=True)
class Grouping:
    """When points are cheap enough to share a job."""

    cheap_seconds: float
    batch_seconds: float
    fewest_points: int


LOCAL = Grouping(cheap_seconds=2, batch_seconds=4, fewest_points=32)
QUEUED = Grouping(cheap_seconds=60, batch_seconds=600, fewest_points=2)


@dataclass
class Agenda:
    campaign: Campaign
    claim: Claim
    needs: dict[str, dict[str, Need]] = field(default_factory=dict)  # by point, then by stage
    batches: list[list[str]] = field(default_factory=list)
    damaged_tables: list[str] = field(default_factory=list)
    rounds: Rounds = field(default_factory=Rounds)
    spare: SpareCores = field(default_factory=SpareCores)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @classmethod
    def draw_up(cls, campaign: Campaign, claim: Claim, grouping: Grouping) -> Self:
        results, renew = campaign.results, claim.held
        standings = searching.standings(campaign, renew).values()
        campaign = searching.grown(campaign, *standings)
        needs = survey.needs_by_point(campaign.points, results, renew)
        agenda = cls(campaign, claim, needs, damaged_tables=survey.damaged_tables(results))
        for standing in standings:
            if claim.held:
                standing.keep(results)
            if standing.needs:
                agenda._plan(standing)
        for name, stages in needs.items():
            agenda.spare.expect(name, campaign.points[name], stages)
        agenda.batches = list(agenda._grouped(grouping))
        return agenda

    def add_round(self, standing: Standing) -> list[Step]:
        """Take in what a search has chosen. Other threads read the agenda meanwhile."""
        standing.keep(self.results)
        with self._lock:
            self.campaign = searching.grown(self.campaign, standing)
            others = {name: n for name, n in self.needs.items() if name not in standing.points}
            self.needs = others | standing.needs
            steps = self._plan(standing)
            if self._published.exists():
                self.publish()
        for name, stages in standing.needs.items():
            self.spare.expect(name, standing.points[name], stages)
        return steps

    def _plan(self, standing: Standing) -> list[Step]:
        if standing.needs:
            self.spare.searches[standing.series.name] = set(standing.needs)
        else:
            del self.spare.searches[standing.series.name]
        return self.rounds.add(standing)

    def publish(self) -> None:
        """Write the points down for submitted jobs: the user may edit the file meanwhile."""
        points = {name: point.model_dump_json() for name, point in self.campaign.points.items()}
        content = {"name": self.campaign.name, "points": points, "batches": self.batches}
        content["steps"] = [astuple(step) for step in self.rounds.steps]
        with storage.replacing(self._published) as scratch:
            scratch.write_text(json.dumps(content), encoding="utf-8")

    @classmethod
    def published(cls, claim: Claim) -> Self:
        content = json.loads((claim.folder / PUBLISHED).read_bytes())
        points = {name: Point.model_validate_json(text) for name, text in content["points"].items()}
        rounds = Rounds([Step(*step) for step in content["steps"]])
        return cls(
            Campaign(content["name"], points), claim, batches=content["batches"], rounds=rounds
        )

    @property
    def _published(self) -> Path:
        return self.claim.folder / PUBLISHED

    @cached_property
    def batched(self) -> set[str]:
        return {name for batch in self.batches for name in batch}

    # Files

    @cached_property
    def results(self) -> Results:
        return self.campaign.results

    def pattern(self, stage: str) -> str:
        """The stage's result file, with the wildcard {point}."""
        return self._result("{point}", stage)

    @property
    def part_pattern(self) -> str:
        return str(part_file(self.claim, "{point}", "{part}"))

    @property
    def batch_pattern(self) -> str:
        return str(self.claim.folder / "batch{batch}")

    @property
    def step_pattern(self) -> str:
        return str(self.claim.folder / "step{step}")

    @property
    def round_pattern(self) -> str:
        return str(self.claim.folder / "{series}.round{round}")

    @property
    def search_pattern(self) -> str:
        return str(self.claim.folder / "{series}.searched")

    @property
    def reopened(self) -> str:
        """No run finds this file made, so a job that takes it as input runs again."""
        return str(self.claim.folder / "reopened")

    @cached_property
    def point_files(self) -> list[str]:
        """What stands for the results of all points. Tiles are only a means to them."""
        batches = [self.batch_pattern.replace("{batch}", str(n)) for n in range(len(self.batches))]
        searches = [self.search_pattern.replace("{series}", name) for name in self.rounds.by_series]
        return (
            batches
            + searches
            + [
                self._result(name, stage)
                for name, point in self.campaign.points.items()
                if name not in self.batched and name not in self.rounds.points
                for stage in point.stages
                if stage != "tile" or self.needs.get(name, {}).get("tile") == "damaged"
            ]
        )

    @property
    def receipt(self) -> Path:
        """An empty file which attests that the tables hold exactly this campaign, unfailed."""
        stages = [(name, point.stages) for name, point in self.campaign.points.items()]
        fits = [self.campaign.form, self.campaign.exclude, repr(self.campaign.published)]
        verdicts = [self.campaign.verdicts] if self.campaign.verdicts else []
        listing = json.dumps([stages, *fits, *verdicts]).encode()
        return self.results.folder / f".summary-{hashlib.sha256(listing).hexdigest()[:12]}"

    def _result(self, name: str, stage: str) -> str:
        return str(self.results.point(name).result(stage))

    # Inputs

    @cached_property
    def repairs(self) -> list[str]:
        """`reopened`, if any file that exists is to be made again."""
        found = {need for stages in self.needs.values() for need in stages.values()}
        return [self.reopened] if found - {"missing"} or self.damaged_tables else []

    @property
    def tiles_apart(self) -> bool:
        """Whether tiles are jobs. Planning one takes Snakemake a millisecond, which adds up."""
        return len(self.campaign.points) <= MOST_TILE_JOBS or bool(self.repairs)

    def if_stale(self, stage: str) -> Callable[[Any], list[str]] | list[str]:
        def marker(wildcards: Any) -> list[str]:
            need = self.needs.get(wildcards.point, {}).get(stage)
            return [self.reopened] if need in ("outdated", "damaged") else []

        return marker if self.repairs else []

    def previous_temperature(self, wildcards: Any) -> list[str]:
        """A finished point waits for nothing, so an inserted temperature leaves it alone."""
        previous = self.predecessors.get(wildcards.point)
        waits = previous and "solve" in self.needs.get(wildcards.point, {})
        return [self._result(previous, "solve")] if previous and waits else []

    def warmer_spectra(self, wildcards: Any) -> list[str]:
        warmer = self.campaign.warmer.get(wildcards.point)
        waits = warmer and "spectra" in self.needs.get(wildcards.point, {})
        return [self._result(warmer, "spectra")] if warmer and waits else []

    def parts(self, wildcards: Any) -> list[str]:
        jobs = self.campaign.points[wildcards.point].vertex.jobs
        return [str(part_file(self.claim, wildcards.point, n)) for n in range(jobs) if jobs > 1]

    def earlier_steps(self, wildcards: Any) -> list[str]:
        return self._step_files(self.step(wildcards).after)

    def steps_of_round(self, wildcards: Any) -> list[str]:
        return self._step_files(self.rounds.by_series[wildcards.series][int(wildcards.round)])

    def step(self, wildcards: Any) -> Step:
        return self.rounds.steps[int(wildcards.step)]

    def _step_files(self, numbers: Iterable[int]) -> list[str]:
        return [self.step_pattern.replace("{step}", str(n)) for n in numbers]

    @cached_property
    def predecessors(self) -> dict[str, str]:
        return neighbours.predecessors(self.campaign.points)

    # Costs

    def cores(self, rule: str) -> Callable[[Any], int] | int:
        if not self.spare and all(
            point.solver.cores == 1 for point in self.campaign.points.values()
        ):
            return 1
        return lambda wildcards: self.cores_of(rule, wildcards)

    def cores_of(self, rule: str, wildcards: Any) -> int:
        if rule == "batch":
            return 1
        name, rules = self._work(rule, wildcards)
        point = self.campaign.points[name]
        merging = point.vertex.jobs > 1 and rules == ["vertex"]
        return 1 if merging or set(rules) <= ONE_CORE else self.spare.cores(name, point)

    def priority(self, wildcards: Any) -> int:
        """Dear points go first, so that no core waits for one at the end."""
        name = wildcards.get("point") or self.step(wildcards).name
        return 1 + round(10 * solve_cost(self.campaign.points[name]).seconds)

    def cost(self, rule: str, wildcards: Any) -> Cost:
        """Of one job."""
        if rule == "batch":
            points = [self.campaign.points[name] for name in self.batches[int(wildcards.batch)]]
            costs = [_stage_cost(point, stage) for point in points for stage in point.stages]
        else:
            name, rules = self._work(rule, wildcards)
            costs = [_rule_cost(self.campaign.points[name], rule) for rule in rules]
        return Cost(sum(c.seconds for c in costs), max(c.megabytes for c in costs))

    def _work(self, rule: str, wildcards: Any) -> tuple[str, list[str]]:
        """A job's point, and the rules whose work it does."""
        if rule != "search_step":
            return wildcards.point, [rule]
        step = self.step(wildcards)
        return step.name, list(step.stages) if step.part is None else ["vertex_part"]

    def _grouped(self, grouping: Grouping) -> Iterator[list[str]]:
        chained = {*self.campaign.warmer, *self.campaign.warmer.values()}
        seconds = {
            name: sum(_stage_cost(point, stage).seconds for stage in stages)
            for name, stages in self.needs.items()
            if (point := self.campaign.points[name]).sequence == "none"
            and point.solver.cores == point.vertex.jobs == 1
            and name not in self.rounds.points
            and name not in chained
        }
        cheap = [name for name in seconds if seconds[name] < grouping.cheap_seconds]
        if len(cheap) < grouping.fewest_points:
            return
        batch: list[str] = []
        for name in cheap:
            if batch and sum(map(seconds.__getitem__, [*batch, name])) > grouping.batch_seconds:
                yield batch
                batch = []
            batch.append(name)
        yield batch


def _rule_cost(point: Point, rule: str) -> Cost:
    jobs = point.vertex.jobs
    if rule == "vertex_part":
        whole = vertex_cost(point)
        return Cost(whole.seconds / jobs, whole.megabytes)
    if rule == "vertex" and jobs > 1:
        return Cost(60, vertex_cost(point).megabytes * jobs)
    return _stage_cost(point, rule)


def _stage_cost(point: Point, stage: str) -> Cost:
    if stage in ONE_CORE:
        seconds = 0.1 if stage == "tile" else spectra_seconds(point)
        return Cost(seconds, max(2 * BASE_MEGABYTES, solve_cost(point).megabytes))
    return solve_cost(point) if stage == "solve" else vertex_cost(point)
