"""An order parameter in a noisy loop: its seed, its slowness near Tc, and its error.

An iteration takes the order m to about (1 − r) m − b m³, and the rate r vanishes at Tc. The plain
loop then needs 1/r iterations to forget its start. With Nesterov's momentum on the part of Σ that
breaks the symmetry it needs 1/√r, has the same mean, and still runs away from an unstable m = 0.
It also makes m scatter more, so each iteration must be more precise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from qc_core.arrays import Array, Named
from qc_core.embedding.coarse_graining import Embedding
from qc_core.green.bins import Bins, Estimate
from qc_core.green.images import symmetric_part
from qc_core.solvers.problem import Sample

# The signed ⟨O⟩/N of each order: as measured, for the Σ that went in, and when the seed ended.
MEASURED, GIVEN, SEEDED = "order", "order_given", "order_seeded"
SEED_FIELD = 0.04  # in energy scales
SEED_ITERATIONS = 4
RESTLESS = 0.015  # the step of μ, in energy scales, above which the seed must wait
GONE, SMALL = 3e-3, 0.05  # of the seeded m
HIGHEST_GAIN = 10
SLOW = 0.5  # the unmixed rate below which an order sets the pace
NONLINEAR_SHARE = 0.3  # of r, which the scatter of m may add to it


def staying_fields(embedding: Embedding) -> Array:
    """Those on each order that are never switched off."""
    ferro = [order.kind == "spin" and order.pattern.min() > 0 for order in embedding.method.orders]
    return embedding.sources + np.multiply(ferro, embedding.field)


def seed_fields(embedding: Embedding) -> Array:
    """They add to the fields that stay on, or the loop could end on the branch against those."""
    return SEED_FIELD * embedding.grid.energy_scale * np.where(staying_fields(embedding) < 0, -1, 1)


def seed_spent(tame: bool, step_of_mu: float) -> float:
    """How much of a seed iteration this was. A doped insulator's first ones have no carriers yet,
    and pairs would die there.
    """
    return 0.25 if abs(step_of_mu) > RESTLESS else 1 if tame else 0.5


def remaining(values: Named) -> Array:
    """m, less what is as good as zero. The noise of pairs shrinks with m, so they decay forever."""
    m = values.get(MEASURED, np.zeros(0))
    return np.sign(m) * np.maximum(np.abs(m) - GONE * values.get(SEEDED, 0), 0)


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


class Pace(NamedTuple):
    gain: float = 1
    effort: float = 0  # the least for an iteration


def pace(samples: Sequence[Sample], efforts: Sequence[float], mixing: float) -> Pace:
    """What the slowest order needs, from the later half of the iterations since the seed.

    The gain g = 0.7/√(αr) damps it a little less than critically. A noise σ of one iteration then
    scatters m with the variance v = gασ²/2r, which must stay small: the gain waits for the effort,
    or m would be thrown from one sign to the other.
    """
    count = max(len(samples) // 2, 8)
    if len(samples) < count:
        return Pace()
    given, measured = (np.array([s.values[n] for s in samples[-count:]]) for n in (GIVEN, MEASURED))
    weights = np.array(efforts[-count:])
    fits = [_linear_map(*pair, weights, mixing) for pair in zip(given.T, measured.T, strict=True)]
    rate, step, noise = np.transpose(fits)
    alive = np.any([remaining(sample.values) for sample in samples[-8:]], axis=0)
    if not (slow := (rate * step < SLOW * mixing) & (rate > 0) & alive).any():
        return Pace()
    gain = float(np.clip(0.7 / np.sqrt((rate * step)[slow].min()), 1, HIGHEST_GAIN))
    variance, seeded = (step * noise)[slow] / (2 * rate[slow]), samples[-1].values[SEEDED][slow]
    share = float(_nonlinear_share(variance, rate[slow], seeded).max())
    bearable = 2 * NONLINEAR_SHARE * efforts[-1] / share
    m = given.mean(axis=0)[slow]
    if (clear := np.abs(m) > 1.5 * given.std(axis=0)[slow]).any():  # stay four scatters from zero
        bearable = min(bearable, (efforts[-1] * m**2 / (16 * variance))[clear].min())
    return Pace(min(gain, max(1, bearable)), gain * share / NONLINEAR_SHARE)


def _linear_map(
    given: Array, measured: Array, efforts: Array, mixing: float
) -> tuple[float, float, float]:
    """r, α, and σ² at unit effort, where measured − given = −r (given − m) ± σ.

    The next input moves by α times that difference. α exceeds the mixing of Σ, as the lattice
    responds to Σ more than the cluster does. The rate r is taken one error high.
    """
    x, y = (m - np.average(m, weights=efforts) for m in (given, measured - given))
    spread = efforts @ x**2 + 1e-30
    slope = efforts @ (x * y) / spread
    noise = efforts @ (y - slope * x) ** 2 / (len(x) - 2)
    moves = np.diff(given)
    causes = np.transpose([(measured - given)[1:-1], moves[:-1]])
    step = np.clip(np.linalg.lstsq(causes, moves[1:])[0][0], mixing, 8 * mixing)
    # A series of n values that chases its own mean seems faster by 4/n.
    return max(abs(slope) - 4 / (step * len(x)), 0) + np.sqrt(noise / spread), step, noise


def _nonlinear_share(variance: Array, rate: Array, seeded: Array) -> Array:
    """3bv/r, for inputs of variance v. The seed's m is short of saturation: b < (1 − r)/m²."""
    return 3 * variance * np.maximum(1 - rate, 0) / (rate * seeded**2 + 1e-30)


def order_parameters(bins: Bins) -> Estimate:
    """|m| of each order, freed of what noise does to a nonlinear loop.

    Inputs of variance v lower m² by 3v(1 − r), which is put back, with half of it as an error.
    The rate r is the factor by which the error of the mean would be smaller without feedback.
    Where m is no larger than √v, they may have melted an order, as far as 3bv rivals r.
    """
    mean, error = bins.estimate(MEASURED)
    mean = np.abs(mean)
    if len(bins) < 2 or not bins.settled:
        return Estimate(mean, error)
    given, measured = bins.deviations(GIVEN), bins.deviations(MEASURED)
    variance = bins.effective_count * np.sum(given**2, axis=0) + 1e-30
    rate = np.linalg.norm(measured - given, axis=0) / (error + 1e-30)
    clear = mean**4 / (mean**4 + (3 * variance) ** 2)  # of zero
    lost = np.sqrt(mean**2 + 3 * variance * clear * np.maximum(1 - rate, 0)) - mean
    share = np.minimum(_nonlinear_share(variance, rate, bins.mean(SEEDED)), 1)
    melted = (1 - clear) * share * np.sqrt(variance) / 2
    gone = mean * (mean < GONE * bins.mean(SEEDED))
    latent = _latent(bins) * (mean < SMALL * bins.mean(SEEDED))
    return Estimate(mean + lost, np.linalg.norm([error, lost / 2, melted, gone, latent], axis=0))


def _latent(bins: Bins) -> Array:
    """The order to which a tiny m might yet grow: about √−r times the seeded one.

    Noise can throw pairs to almost zero, where it dies with them and they are slow to come back.
    But r shows at any amplitude, in the ratio of what comes out to what went in. It must be two
    errors above zero to rule an order out.
    """
    given, measured, weight = bins.values[GIVEN], bins.values[MEASURED], np.abs(bins.weight)
    size = np.sqrt(convolve1d(given**2, np.ones(15), axis=0) + 1e-30)
    x, y = given / size, (given - measured) / size
    spread = weight @ x**2 + 1e-30
    rate = weight @ (x * y) / spread
    error = np.linalg.norm(weight[:, None] * x * (y - rate * x), axis=0) / spread
    return bins.mean(SEEDED) * np.sqrt(np.clip(error - rate / 2, 0, 1))
