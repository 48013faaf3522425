"""An order parameter in a noisy loop: its seed, its slowness near Tc, and its error.

An iteration takes the order m to about (1 − r) m − b m³, and the rate r vanishes at Tc. The plain
loop then needs 1/r iterations to forget its start. With Nesterov's momentum on the part of Σ that
breaks the symmetry it needs 1/√r, has the same mean, and still runs away from an unstable m = 0.
"""

from collections.abc import Sequence

import numpy as np

from qc_core.arrays import Array, Named
from qc_core.embedding import stationarity
from qc_core.embedding.coarse_graining import Embedding
from qc_core.green.bins import Bins, Estimate
from qc_core.green.images import symmetric_part
from qc_core.solvers.problem import Sample

# The signed ⟨O⟩/N of each order: as measured, for the Σ that went in, and when the seed ended.
MEASURED, GIVEN, SEEDED = "order", "order_given", "order_seeded"
SEED_FIELD = 0.04  # in energy scales
SEED_ITERATIONS = 4
GAIN_STEP, HIGHEST_GAIN = 3, 27


def staying_fields(embedding: Embedding) -> Array:
    """Those on each order that are never switched off."""
    ferro = [order.kind == "spin" and order.pattern.min() > 0 for order in embedding.method.orders]
    return embedding.sources + np.multiply(ferro, embedding.field)


def seed_fields(embedding: Embedding) -> Array:
    """They add to the fields that stay on, or the loop could end on the branch against those."""
    return SEED_FIELD * embedding.grid.energy_scale * np.where(staying_fields(embedding) < 0, -1, 1)


class Momentum:
    """Adds to each new Σ the share 1 − 1/gain of the last step of its symmetry-breaking part."""

    def __init__(self, embedding: Embedding):
        self._embedding = embedding
        self._last: Array | None = None

    def state(self) -> Named:
        return {} if self._last is None else {"last": self._last}

    def restore(self, state: Named) -> None:
        self._last = state.get("last")

    def __call__(self, sigma: Array, gain: float) -> Array:
        embedding, last = self._embedding, self._last
        if not embedding.method.orders:
            return sigma
        self._last = sigma - symmetric_part(sigma, embedding.method.normal_images)
        if last is None:
            return sigma
        pushed = sigma + (1 - 1 / gain) * (self._last - last)
        acausal = np.linalg.eigvalsh(embedding.structure.to_blocks(pushed[:, 0].imag)).max()
        return pushed if acausal < embedding.grid.omega[0] / 2 else sigma


def next_gain(samples: Sequence[Sample], gain: float) -> float:
    """A higher gain, if the `samples` that were made with this one show that an order creeps."""
    count = round(12 * gain)
    if gain >= HIGHEST_GAIN or len(samples) < count + 2:
        return gain
    series = np.array([sample.values[GIVEN] for sample in samples[-count:]])
    orders = Bins(np.ones(count), {str(i): m[:, None] for i, m in enumerate(series.T)})
    memory = max(stationarity.memories(orders), default=1)
    return gain * GAIN_STEP if memory > 4 * gain else gain


def order_parameters(bins: Bins) -> Estimate:
    """|m| of each order, with an error that includes what noise does to a nonlinear loop.

    Inputs of variance v pull the mean in by 3v/2m, and where m is no larger than √v they can carry
    it through zero. That matters as far as 3bv rivals r. The seed's m bounds b by 1/m², and r is
    the factor by which the error of the mean would be smaller without feedback.
    """
    mean, error = bins.estimate(MEASURED)
    if len(bins) < 2 or not bins.settled:
        return Estimate(np.abs(mean), error)
    given, measured = bins.deviations(GIVEN), bins.deviations(MEASURED)
    tiny = np.finfo(float).tiny
    variance = bins.effective_count * np.sum(given**2, axis=0) + tiny
    rate = np.linalg.norm(measured - given, axis=0) / (error + tiny)
    share = 3 * variance / np.maximum(rate * bins.mean(SEEDED) ** 2, 3 * variance)
    bias = share * 1.5 * variance / np.sqrt(mean**2 + 9 * variance)
    return Estimate(np.abs(mean), np.hypot(error, bias))
