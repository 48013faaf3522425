"""Memory for a Markov chain, and several chains side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import reduce
from typing import TypeVar

import numpy as np

from qc_core.arrays import Array, Named
from qc_core.solvers.problem import added

N_BINS = 8  # within one solution, for its own noise and the bias of Dyson's equation
PIECE_SECONDS = 3
Chain = TypeVar("Chain")


def aligned(shape: tuple[int, ...], dtype: type) -> Array:
    """Zeros that start on a cache line."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    return raw[-raw.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def side_by_side(run: Callable[[Chain], Named], chains: Sequence[Chain]) -> Named:
    """The sums of all the chains, each run in a thread of its own."""
    if len(chains) == 1:
        return run(chains[0])
    with ThreadPoolExecutor(len(chains)) as threads:
        return reduce(added, threads.map(run, chains))
