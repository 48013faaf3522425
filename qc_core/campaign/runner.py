"""What the Snakemake rules call: it launches the jobs, tells the user, and outlives failures."""

import hashlib
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self
from urllib.parse import unquote

from qc_core.campaign import workers
from qc_core.campaign.errors import InputError
from qc_core.campaign.layout import default_campaign
from qc_core.campaign.plan import Campaign, load_campaign
from qc_core.campaign.terminal import Terminal, print_ending
from qc_core.campaign.workers import JobError

# The keys that a stage reads beyond those that the point's folder name fixes.
STAGE_KEYS = {"solve": {"solver"}, "vertex": {"vertex", "susceptibilities"}, "spectra": {"spectra"}}


class Runner:
    """One run of a campaign."""

    def __init__(self, campaign: Campaign) -> None:
        self.campaign = campaign
        self.results = campaign.results
        self.terminal = Terminal()
        self.failures: list[str] = []  # the stage of each job that failed
        self.interrupted = False

    @classmethod
    def from_snakemake(cls, configfiles: Sequence[Path], config: Mapping[str, Any]) -> Self:
        """Load the campaign that Snakemake was pointed to, or exit with status 2.

        The file is read again, because Snakemake's own reading has lost the line numbers.
        """
        try:
            return cls(load_campaign(_campaign_file(configfiles, config)))
        except InputError as error:
            print(error, file=sys.stderr)
            sys.exit(2)

    # Planning

    def pattern(self, stage: str) -> str:
        """The stage's result file, with the wildcard {point}."""
        return str(self.results.point("{point}").result(stage))

    def point_files(self) -> list[str]:
        """The results of all points. Tiles are only a means to them."""
        return [
            str(self.results.point(name).result(stage))
            for name, point in self.campaign.points.items()
            for stage in point.stages
            if stage != "tile"
        ]

    @property
    def receipt(self) -> Path:
        """An empty file which attests that the summary holds exactly these results, unfailed."""
        listing = "\n".join(self.point_files()).encode()
        return self.results.folder / f".summary-{hashlib.sha256(listing).hexdigest()[:12]}"

    def request(self, stage: str) -> Callable[[Any], str]:
        """A rule's parameter that changes just when the stage must be repeated."""
        points = self.campaign.points
        return lambda wildcards: points[wildcards.point].model_dump_json(
            include=STAGE_KEYS[stage], exclude_defaults=True
        )

    def priority(self, wildcards: Any) -> int:
        """Dear points go first, so that no core waits for one at the end.

        The cost rises with the Monte Carlo's expansion order, about βU·Nc.
        """
        point = self.campaign.points[wildcards.point]
        order = abs(point.model.U) * point.build_cluster().n_sites / point.temperature
        return 1 + round(min(order, 1e6))

    # Running

    def start(self, n_jobs: int) -> None:
        self.terminal.start(self.campaign, n_jobs)

    def point_job(self, stage: str, name: str) -> None:
        """Run one stage of one point, and leave a record in its folder if it fails."""
        files = self.results.point(name)
        files.failure(stage).unlink(missing_ok=True)
        try:
            outcome = self._call(stage, name, files.log(stage), self.campaign.points[name], files)
        except JobError as error:
            files.failure(stage).write_text(error.message, encoding="utf-8")
            raise
        self.terminal.finished(stage, name, outcome)

    def campaign_job(self, stage: str) -> None:
        """Run the scaling or the report."""
        outcome = self._call(stage, self.campaign.name, self._log(stage), self.campaign)
        self.terminal.finished(stage, self.campaign.name, outcome)

    def summary_job(self) -> None:
        """Write the summary. It fails if a result that Snakemake takes for done is unusable."""
        if notes := self._summarise():
            self.failures.append("summary")
            self.terminal.failed("summary", self.campaign.name, "; ".join(notes))
            raise JobError(notes[0])
        self.receipt.touch()
        self.terminal.finished("summary", self.campaign.name, "")

    def _summarise(self) -> list[str]:
        for receipt in self.results.folder.glob(".summary-*"):
            receipt.unlink()
        return self._call("summary", self.campaign.name, self._log("summary"), self.campaign)

    def _log(self, stage: str) -> Path:
        return self.results.folder / f"{stage}.log"

    def _call(self, stage: str, subject: str, log: Path, *arguments: object) -> Any:
        log.unlink(missing_ok=True)
        try:
            return workers.call(stage, *arguments)
        except KeyboardInterrupt:
            self.interrupted = True
            raise
        except JobError as error:
            self.failures.append(stage)
            self.terminal.failed(stage, subject, f"{error} (see {log})")
            with log.open("a", encoding="utf-8") as stream:
                print(error.details or error, file=stream)
            raise

    # Ending

    def finish(self) -> None:
        """End a run in which every job succeeded."""
        if "report" in self.terminal.stages_seen:  # not so with --until, or a file as the target
            print_ending(self.results)

    def salvage(self) -> None:
        """End a run with failures. Snakemake skips all that depends on them, so do it here."""
        if self.interrupted or not self.failures:
            self.terminal.say("Stopped. The same command goes on from the finished jobs.")
            return
        if set(self.failures) - {"scaling", "report"}:
            results = self.results
            for stale in (results.scaling, results.transitions, results.extrapolations):
                stale.unlink(missing_ok=True)
            results.report.unlink(missing_ok=True)
            with suppress(JobError):
                self._summarise()
                self.campaign_job("scaling")
                self.campaign_job("report")
            self.finish()
        self.terminal.say(f"{len(self.failures)} job(s) failed. The same command tries them again.")


def _campaign_file(configfiles: Sequence[Path], config: Mapping[str, Any]) -> Path:
    """`qcluster run` passes --config campaign=FILE, so that Snakemake need not parse the file."""
    if overrides := [key for key in config if key != "campaign"]:
        raise InputError(f"--config cannot set {overrides[0]}; write it in the campaign file")
    files: list[Path | str] = [*configfiles, *(unquote(str(path)) for path in config.values())]
    if len(files) > 1:
        raise InputError("a run takes one campaign file; name only one, and join grids with cases")
    return Path(files[0]) if files else default_campaign()
