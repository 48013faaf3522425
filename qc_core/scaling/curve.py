"""What a fit hands to a plot."""

from dataclasses import dataclass, field

import numpy as np

from qc_core.arrays import Array

NODES = 101


@dataclass(frozen=True)
class Curve:
    """y(x) with its standard error. A fit gives `NODES` values, or none if it gave no curve."""

    x: Array = field(default_factory=lambda: np.empty(0))
    y: Array = field(default_factory=lambda: np.empty(0))
    error: Array = field(default_factory=lambda: np.empty(0))


def join_notes(*notes: str) -> str:
    """One line from the notes that are not empty."""
    return "; ".join(filter(None, notes))
