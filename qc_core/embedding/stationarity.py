"""Has a series of iterations forgotten its start, and how long is its memory?"""

from collections.abc import Sequence

import numpy as np

from qc_core.arrays import Array
from qc_core.green.bins import Bins, autocovariances, summed_variance
from qc_core.solvers.problem import Sample

CONSTANT = 1e-7  # a quantity that scatters less than this is fixed by symmetry


def watched(samples: Sequence[Sample]) -> Bins:
    """The quantities in which a drift would show, each as rows of real numbers."""

    def row(values: dict[str, Array]) -> dict[str, Array]:
        sigma = values["sigma"][:, 0].ravel()
        scalars = {k: np.ravel(values[k]) for k in ("mu", "density", "double_occupancy")}
        return {"sigma": np.concatenate([sigma.real, sigma.imag]), **scalars}

    return Bins.stack([s.count for s in samples], [row(s.values) for s in samples])


def end_of_transient(series: Bins) -> int | None:
    """The start that leaves the smallest error of the mean, and a margin (the MSER rule).

    None if that would cost over half the statistics: the series is still on its way.
    """

    def from_each_start(x: Array) -> Array:
        return np.cumsum(x[::-1], axis=0)[::-1]

    weight = series.weight[:, None]
    left, squares = from_each_start(weight), from_each_start(weight**2)
    score = np.zeros(len(series))
    for x in series.values.values():
        x = x - x[-1]
        mean = from_each_start(weight * x) / left
        scatter = from_each_start((weight * x) ** 2) - 2 * mean * from_each_start(weight**2 * x)
        variance = ((scatter + mean**2 * squares) / left**2).sum(axis=1)
        score += np.log(np.abs(variance) + CONSTANT**2)
    candidates = np.count_nonzero(left >= 0.4 * left[0])
    best = int(score[:candidates].argmin())
    return best + best // 4 + 3 if left[best] >= 0.5 * left[0] else None


def memories(series: Bins) -> list[float]:
    """For each quantity that varies, the number of iterations that one independent one takes."""
    found = []
    for name in series.values:
        gamma = autocovariances(series.deviations(name)).sum(axis=1)
        if gamma[0] > CONSTANT**2:
            found.append(float(summed_variance(gamma, len(series)) / gamma[0]))
    return found


def oscillates(series: Bins) -> bool:
    """Whether Σ jumps back and forth, as it does when the mixing is too bold."""
    gamma = autocovariances(series.deviations("sigma")).sum(axis=1)
    return bool(gamma[1] < -0.7 * gamma[0])
