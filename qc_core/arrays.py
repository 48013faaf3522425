"""Names for the array types that the core passes around."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Ints = NDArray[np.int64]
Named = dict[str, Array]


def nested(prefix: str, part: Mapping[str, Any]) -> Named:
    """Put one object's state among another's."""
    return {f"{prefix}.{name}": np.asarray(value) for name, value in part.items()}


def part_of(prefix: str, whole: Named) -> Named:
    """The inverse of `nested`."""
    start = f"{prefix}."
    return {name.removeprefix(start): x for name, x in whole.items() if name.startswith(start)}
