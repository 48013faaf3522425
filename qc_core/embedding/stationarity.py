"""Has a series of iterations forgotten its start, and how long is its memory?"""

from collections.abc import Sequence

import numpy as np

from qc_core.arrays import Array
from qc_core.embedding.ordering import remaining
from qc_core.green.bins import Bins, autocovariances, summed_variance
from qc_core.solvers.problem import Sample

CONSTANT = 1e-7  # a quantity that scatters less than this is fixed by symmetry


def watched(samples: Sequence[Sample]) -> Bins:
    """The quantities in which a drift would show, each as rows of real numbers."""

    def row(values: dict[str, Array]) -> dict[str, Array]:
        sigma = values["sigma"][:, 0].ravel()
        names = ("mu", "density", "double_occupancy", "spin_correlation")
        others = {name: np.ravel(values[name]) for name in names if name in values}
        orders = {f"order{i}": np.ravel(m) for i, m in enumerate(remaining(values))}
        return {"sigma": np.concatenate([sigma.real, sigma.imag]), **others, **orders}

    return Bins.stack([s.count for s in samples], [row(s.values) for s in samples])


def end_of_transient(series: Bins) -> int | None:
    """Half as far again as it takes every quantity to first reach its late mean.

    None if that would cost over half the statistics: the series is still on its way. A rule that
    looked at the scatter would pick quiet stretches, and with them errors that are too small.
    """
    late = Bins(series.weight * (np.arange(len(series)) >= len(series) // 2), series.values)
    arrivals = [0]
    for name, x in series.values.items():
        away = x - late.mean(name)
        if np.abs(away).max() > CONSTANT:
            arrivals.append(int(np.argmax(away @ away[0] <= 0)))
    first = 3 * max(arrivals) // 2 + 3
    return first if series.weight[first:].sum() >= series.weight.sum() / 2 else None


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
