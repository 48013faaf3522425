"""When the time steps have become too coarse for the statistics."""

import numpy as np

from qc_core.arrays import Array, Named
from qc_core.solvers.problem import BIAS, ClusterProblem, Sample

OF_TOLERANCE, OF_NOISE = 1 / 3, 0.7  # the bias of Σ(iω₀) may reach the larger of these shares
FEWEST_SAMPLES = 12
SETTLED = 0.1  # the relative noise of G from which a sample says something of its bias
FACTOR = 1.25  # in L, which doubles the cost and quarters the bias


class Refinement:
    """Watches the samples of one set of steps. They are given up while their bias is still below
    their noise, and their weight fades as fast as the noise of a longer run does: so they can stay.
    """

    def __init__(self, tolerance: float, saved: Named | None = None):
        self._tolerance, self._sums = tolerance, dict(saved or {})

    def state(self) -> Named:
        return self._sums

    def is_due(self, problem: ClusterProblem, sample: Sample) -> bool:
        """Note this sample. After a yes it starts afresh."""
        if not 0 < sample.relative_noise < SETTLED:
            return False
        bias = sample.values[BIAS.format("sigma")][:, 0]
        self._add(samples=1, count=sample.count, variance=(sample.count * sample.noise) ** 2)
        self._add(bias=sample.count * problem.structure.to_blocks(bias))
        sums = self._sums
        allowed = max(
            OF_TOLERANCE * self._tolerance * sums["count"], OF_NOISE * np.sqrt(sums["variance"])
        )
        if due := bool(sums["samples"] >= FEWEST_SAMPLES and np.abs(sums["bias"]).max() > allowed):
            self._sums = {}
        return due

    def _add(self, **terms: Array | float) -> None:
        self._sums = self._sums | {k: np.array(self._sums.get(k, 0) + x) for k, x in terms.items()}
