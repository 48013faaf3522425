"""Jobs in a queue: what they ask for, when they pause, and whether they are submitted again."""

import math
import os
import re
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from qc_core.campaign.agenda import Agenda

START_MINUTES = 3
SAFETY = 3  # the factor by which an estimate of time may be wrong
SNAKEMAKE_MEGABYTES = 500  # the two Snakemake processes that wrap each job
# A stage takes up to 15 s to pause. Long jobs leave more, for a large checkpoint on a slow disk.
MARGIN_SECONDS = (25, 300)
FRUITLESS_TRIES = 3

Key = tuple[str, ...]  # a job's rule, and its wildcards


@dataclass
class Queue:
    agenda: Agenda
    max_runtime: int | None = None  # minutes
    max_memory: int | None = None  # MB
    rounds: Counter[Key] = field(default_factory=Counter)
    fruitless: Counter[Key] = field(default_factory=Counter)
    marks: dict[Key, int] = field(default_factory=dict)
    began: int = field(default_factory=time.time_ns)

    def requests(self, rule: str) -> dict[str, Callable[[Any], int]]:
        """A rule's resources. Without a queue it has none, which makes planning faster."""
        if self.max_runtime is None and self.max_memory is None:
            return {}
        return {
            "runtime": lambda wildcards: self.runtime(rule, wildcards),
            "mem_mb": lambda wildcards: self.memory(rule, wildcards),
        }

    def runtime(self, rule: str, wildcards: Any) -> int:
        """Minutes. A job that needed another round asks for twice as many."""
        seconds = self.agenda.cost(rule, wildcards).seconds / self.agenda.cores_of(rule, wildcards)
        minutes = math.ceil(START_MINUTES + SAFETY * seconds / 60)
        minutes *= 2 ** self.rounds[rule, *wildcards]
        return min(minutes, self.max_runtime or minutes)

    def memory(self, rule: str, wildcards: Any) -> int:
        """MB. A job that died with nothing to show may have lacked memory, and gets more."""
        megabytes = SNAKEMAKE_MEGABYTES + math.ceil(
            1.5 * self.agenda.cost(rule, wildcards).megabytes
        )
        megabytes *= 2 ** self.fruitless[rule, *wildcards]
        return min(megabytes, self.max_memory or megabytes)

    def deserves_another_round(self, key: Key, mark: int) -> bool:
        """For a job that ended unfinished. `mark` is the time of the last work that it stored."""
        self.rounds[key] += 1
        if mark > self.marks.get(key, self.began):
            self.marks[key] = mark
        else:
            self.fruitless[key] += 1
        return self.fruitless[key] < FRUITLESS_TRIES


def deadline() -> float | None:
    """When a job must pause to end within its time limit, if it runs under one."""
    if (left := _seconds_left()) is None:
        return None
    return time.time() + left - min(max(0.05 * left, MARGIN_SECONDS[0]), MARGIN_SECONDS[1])


def parse_duration(text: str) -> int | None:
    """Seconds, from SLURM's [[days-]hours:]minutes:seconds. None for UNLIMITED and the like."""
    if match := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)", text.strip()):
        days, hours, minutes, seconds = map(int, match.groups("0"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    return None


def _seconds_left() -> float | None:
    if end := os.environ.get("SLURM_JOB_END_TIME"):
        return float(end) - time.time()
    if job := os.environ.get("SLURM_JOB_ID"):  # older releases set no end time
        with suppress(OSError, subprocess.SubprocessError):
            command = ["squeue", "--noheader", "--format=%L", f"--jobs={job}"]
            return parse_duration(subprocess.check_output(command, text=True, timeout=30))
    return None
