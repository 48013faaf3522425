"""One run at a time in a campaign's folder, without file locks.

A run makes a folder of its own and then looks for others, so of two that start together at
least one sees the other. On the same machine the owner's process tells whether a run is alive.
From elsewhere its heartbeat does, which needs no agreement between clocks.
"""

import json
import os
import random
import secrets
import shutil
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from qc_core.campaign.errors import InputError
from qc_core.campaign.layout import Results

BEAT_SECONDS = 2.0
SILENT_BEATS = 15
TRIES = 3


@dataclass(frozen=True)
class Claim:
    """The folder of one run. It also holds what the run's jobs need to share."""

    folder: Path

    @classmethod
    def new(cls, results: Results) -> "Claim":
        return cls(results.runs / secrets.token_hex(6))

    @classmethod
    def all_on(cls, results: Results) -> list["Claim"]:
        return [cls(path.parent) for path in results.runs.glob("*/owner")]

    def take(self, say: Callable[[str], None]) -> None:
        """Become the campaign's only run, or raise an InputError."""
        for _ in range(TRIES):
            self._announce()
            others = {Claim(path.parent) for path in self.folder.parent.glob("*/owner")} - {self}
            rivals = [other for other in others if other._is_alive(say)]
            if not rivals:
                for stale in others:
                    stale.release()
                return
            owner = rivals[0]._owner()
            self.release()
            time.sleep(random.uniform(0, 0.3))  # the rival may be giving way too
        raise InputError(
            f"{self.folder.parents[1]} is in use by a run on {owner.get('host', 'another machine')}"
            f" (process {owner.get('pid', 'unknown')}); wait for it to end, or stop it"
        )

    def release(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def withdraw(self) -> None:
        """Tell the jobs to pause, while other runs are still kept out."""
        with suppress(OSError):
            (self.folder / "go").unlink()

    @property
    def held(self) -> bool:
        return (self.folder / "owner").exists()

    @property
    def withdrawn(self) -> bool:
        """The run is stopping, or another has taken over."""
        return not (self.folder / "go").exists()

    def seems_alive(self) -> bool:
        """A quick guess, which does trust the clocks."""
        with suppress(OSError):
            age = time.time() - (self.folder / "beat").stat().st_mtime
            known = self._process_lives()
            return age < BEAT_SECONDS * SILENT_BEATS if known is None else known
        return False

    def running(self, name: str, stage: str, part: int | None = None) -> Path:
        """A file that exists while this job is at work."""
        return self.folder / f"{name}.{stage}.{part or 0}.running"

    def _announce(self) -> None:
        owner = {
            "host": socket.gethostname(),
            "place": self._place(),
            "pid": os.getpid(),
            "born": _birth(psutil.Process()),
        }
        try:
            self.folder.mkdir(parents=True)
            (self.folder / "go").touch()
            (self.folder / "beat").write_text("0")
            (self.folder / "newcomer").write_text(json.dumps(owner))
            (self.folder / "newcomer").replace(self.folder / "owner")
        except OSError as error:
            self.release()
            raise InputError(f"{self.folder} could not be written: {error.strerror}") from None
        threading.Thread(target=self._keep_beating, daemon=True).start()

    def _keep_beating(self) -> None:
        while self.held:
            with suppress(OSError), (self.folder / "beat").open("r+") as stream:
                stream.write(secrets.token_hex(4))  # in place, so a full disk cannot stop it
            time.sleep(BEAT_SECONDS)

    def _owner(self) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            return json.loads((self.folder / "owner").read_bytes())
        return {}

    def _place(self) -> str:
        """Where process ids mean the same. Containers may share a host name."""
        namespace = Path("/proc/self/ns/pid")
        return f"{socket.gethostname()} {namespace.readlink() if namespace.exists() else ''}"

    def _process_lives(self) -> bool | None:
        """None if the owner's process cannot be seen from here."""
        owner = self._owner()
        if owner.get("place") != self._place():
            return None
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(owner["pid"])
            same = abs(_birth(process) - owner["born"]) < 2
            return same and process.status() != psutil.STATUS_ZOMBIE
        return False

    def _is_alive(self, say: Callable[[str], None]) -> bool:
        if (known := self._process_lives()) is not None:
            return known
        first = self._beat()
        for count in range(SILENT_BEATS):
            time.sleep(BEAT_SECONDS)
            if self._beat() != first:
                return self.held
            if count == 1:
                host, wait = (
                    self._owner().get("host", "another machine"),
                    SILENT_BEATS * BEAT_SECONDS,
                )
                say(f"A run on {host} has gone silent. It has {wait:.0f} s to show that it lives.")
        return False

    def _beat(self) -> bytes | None:
        with suppress(OSError):
            return (self.folder / "beat").read_bytes()
        return None


def _birth(process: psutil.Process) -> float:
    """Seconds after boot, which stay the same when the clock is set. Ids alone are reused."""
    return process.create_time() - psutil.boot_time()
