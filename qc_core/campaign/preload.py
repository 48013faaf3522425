"""Imported by the server of `workers`, so that every job inherits a warm interpreter.

It also makes compilation happen once, before any job, and not in all the first jobs at once.
"""

import sys
from contextlib import suppress
from importlib import import_module

MODULES = ("h5netcdf", "h5py", "qc_core.campaign.jobs")
STAGES = ("tile", "solve", "vertex", "spectra")


def warm_up() -> None:
    """Load what jobs need. A fault is left for the job that meets it, which can report it."""
    for module in (*MODULES, *(f"qc_core.campaign.stages.{stage}" for stage in STAGES)):
        with suppress(Exception):
            import_module(module)
    with suppress(Exception):
        import_module("qc_core.solvers.ctint").precompile()


try:
    warm_up()
except KeyboardInterrupt:
    sys.exit(130)
