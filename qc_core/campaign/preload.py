"""Imported by the server of `workers`, so that every job inherits a warm interpreter.

It also makes compilation happen once, before any job, and not in all the first jobs at once.
"""

import gc
import signal
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from numba.core import event

import qc_core
from qc_core.campaign import storage
from qc_core.campaign.terminal import say

MODULES = ("h5netcdf", "h5py", "qc_core.campaign.jobs")
STAGES = ("tile", "solve", "vertex", "spectra")


class _Notice(event.Listener):
    """Explains the wait. Loading from the cache raises no such event."""

    given = False

    def on_start(self, _: object) -> None:
        if not self.given:
            self.given = True
            say("Compiling the solver. Later runs find it in the cache.")

    def on_end(self, _: object) -> None:
        """The jobs' own lines follow."""


def warm_up() -> None:
    """Load what jobs need. A fault is left for the job that meets it, which can report it."""
    for module in (*MODULES, *(f"qc_core.campaign.stages.{stage}" for stage in STAGES)):
        with suppress(Exception):
            import_module(module)
    with suppress(Exception), event.install_listener("numba:compile", _Notice()):
        import_module("qc_core.solvers.ctint").precompile()
    with suppress(Exception):
        _rehearse()
    gc.freeze()  # else each fork's first collection would copy all the pages that it shares


def _rehearse() -> None:
    """The libraries load and look up much on first use, which every fork would repeat."""
    point = qc_core.point(model={"lattice": "square", "U": 0}, temperature=1, cluster="2x2")
    with TemporaryDirectory() as folder:
        storage.write(qc_core.tile(point), Path(folder, "tile.nc"))
        qc_core.solve(point, storage.read(Path(folder, "tile.nc")))


try:
    warm_up()
except KeyboardInterrupt:
    sys.exit(130)

# The server outlasts a signal to the whole run, so that its jobs have time for a checkpoint.
for number in (signal.SIGTERM, signal.SIGHUP):
    signal.signal(number, signal.SIG_IGN)
