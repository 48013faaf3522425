"""What a run prints: one line a job, in place of Snakemake's paragraphs."""

import logging
import sys
import threading

from qc_core.campaign.layout import Results
from qc_core.campaign.plan import Campaign

REPLACED_EVENTS = (
    *("workflow_started", "resources_info", "run_info", "progress"),
    *("job_info", "job_started", "job_finished", "job_error"),
)
CHATTER = (
    "Select jobs",
    "Using shell",
    "Assuming unrestricted",
    "Job failed, going on",
    "JobError",
)


class Terminal:
    """Counts the jobs of a run and reports each as it ends."""

    def __init__(self) -> None:
        self.total = 0
        self.done = 0
        self.stages_seen: set[str] = set()
        self._lock = threading.Lock()

    def say(self, text: str) -> None:
        sys.stderr.write(text + "\n")  # one write, so that lines of two jobs do not mingle

    def start(self, campaign: Campaign, n_jobs: int) -> None:
        self.total = n_jobs
        self.say(
            f"{campaign.name}: {len(campaign.points)} point(s), {n_jobs} job(s) to run. "
            "The first run after an install starts by compiling the solver."
        )

    def finished(self, stage: str, subject: str, outcome: str) -> None:
        self.stages_seen.add(stage)
        count = self._count()
        if stage != "tile":  # too quick to be news
            self.say(f"{count:>9} {stage:<8} {subject}  {outcome}".rstrip())

    def failed(self, stage: str, subject: str, reason: str) -> None:
        self.say(f"{self._count():>9} {stage:<8} {subject}  FAILED: {reason}")

    def _count(self) -> str:
        with self._lock:
            self.done += 1
            return f"[{self.done}/{self.total}]" if self.done <= self.total else ""


def hush(snakemake: logging.Logger) -> None:
    """Keep off the screen what the Terminal says more briefly. Snakemake's log file has it all."""
    for handler in snakemake.handlers:
        if getattr(handler, "stream", None) in (sys.stdout, sys.stderr):
            handler.addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    event, text = str(getattr(record, "event", "")), str(record.msg)
    return event not in REPLACED_EVENTS and not any(words in text for words in CHATTER)


def print_ending(results: Results) -> None:
    """The headline numbers and the report's path."""
    from qc_core.campaign.report import headline

    print(f"\n{headline(results.folder).rstrip()}\n\nReport: {results.report}", flush=True)
