"""Run each job in a process of its own, without paying for imports each time.

Importing the numerical stack and loading the compiled solver take seconds, which is longer than
many jobs. So one server process does both, and every job is a fork of it.
"""

import multiprocessing
import os
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from importlib import import_module
from typing import Any

# Snakemake gives a job one core, and BLAS would take them all.
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class JobError(Exception):
    """A job that raised or died. It holds only text, since not every exception can be pickled."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message, details)
        self.message = message
        self.details = details

    def __str__(self) -> str:
        return self.message


def call(job: str, *arguments: object) -> Any:
    """Call the function of `qc_core.campaign.jobs` with this name in a fresh process."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    context = multiprocessing.get_context("forkserver")
    # Each fork runs the imports of the main script again, and `snakemake` has slow ones.
    main = ["snakemake.cli"] if sys.argv[0].endswith("snakemake") else []
    context.set_forkserver_preload([*main, "qc_core.campaign.preload"])
    try:
        with ProcessPoolExecutor(1, context) as pool:
            return pool.submit(_guarded, job, *arguments).result()
    except (BrokenProcessPool, EOFError, ConnectionError):
        raise JobError("its process was killed or crashed, perhaps for lack of memory") from None


def _guarded(job: str, *arguments: object) -> Any:
    try:
        return getattr(import_module("qc_core.campaign.jobs"), job)(*arguments)
    except Exception as error:
        first_line = str(error).strip().partition("\n")[0]
        raise JobError(f"{type(error).__name__}: {first_line}", traceback.format_exc()) from None
