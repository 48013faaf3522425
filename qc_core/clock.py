"""The CPU clock that budgets and `cpu_seconds` are read from. It stops during compilation."""

import time

_lost = 0.0
_pauses: list[float] = []


def cpu_seconds() -> float:
    """CPU time of this process on all its threads, less the pauses."""
    return time.process_time() - _lost


def pause() -> None:
    _pauses.append(time.process_time())


def resume() -> None:
    global _lost
    began = _pauses.pop()
    if not _pauses:  # pauses nest
        _lost += time.process_time() - began
