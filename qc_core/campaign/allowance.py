"""What a job may use of its machine."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


class Paused(Exception):
    """A stage was told to stop. Its checkpoint holds all its work, and the same call goes on."""


@dataclass(frozen=True)
class Allowance:
    checkpoint: Path | None = None  # read if it exists, written as the work goes on, and kept
    cores: int | None = None  # by default the point's `solver.cores`
    should_stop: Callable[[], bool] | None = None  # asked every few seconds


DEFAULT = Allowance()
