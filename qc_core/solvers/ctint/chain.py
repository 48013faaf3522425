"""The state of a Markov chain of vertices."""

from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.solvers.ctint.expansion import Expansion
from qc_core.solvers.ctint.table import look_up
from qc_core.solvers.jit import kernel
from qc_core.solvers.sampling.chains import aligned

ORDER, SIGN = range(2)  # the entries of `Chain.state`


class Chain(NamedTuple):
    """Leg i is row and column i of M, and ORDER counts them. The rest is working space.

    The two legs of a vertex in Nambu's space are the rows 2n and 2n + 1, in either order.
    """

    inverse: Array  # M, [matrix, i, j]
    site: Array
    time: Array
    spin: Array  # within a sweep, 0 marks a row whose vertex is gone
    state: Array


def new_chain(capacity: int, expansion: Expansion, vertices: Array) -> Chain:
    """A chain with the vertices [(site, time, spin), i], yet to be rebuilt."""
    # Rows of an odd number of cache lines keep a column from crowding into one cache set.
    width = (capacity + 31) // 32 * 32 + 16
    chain = Chain(
        aligned((len(expansion.delta), width, width), expansion.table.dtype.type),
        np.zeros(width, np.uint32),
        np.zeros(width, np.int32),
        np.zeros(width, np.int32),
        np.array([0, 1]),
    )
    k = chain.state[ORDER] = vertices.shape[1]
    chain.site[:k], chain.time[:k], chain.spin[:k] = vertices
    return chain


def vertices_of(chain: Chain) -> Array:
    return np.array([chain.site, chain.time, chain.spin], np.int64)[:, : chain.state[ORDER]]


class Rebuilt(NamedTuple):
    drift: float  # how far M was off, relative to its largest element
    reversals: float  # the share of the sites whose spins were reversed


def rebuild(chain: Chain, expansion: Expansion, rng: np.random.Generator) -> Rebuilt:
    """Invert D afresh in double precision, and offer each site to reverse its spins."""
    k = chain.state[ORDER]
    if k == 0:
        chain.state[SIGN] = 1
        return Rebuilt(0, 0)
    matrices = np.empty((len(expansion.delta), k, k))
    _fill(matrices, chain, expansion)
    exact = np.linalg.inv(matrices)
    drift = np.abs(chain.inverse[:, :k, :k] - exact).max() / np.abs(exact).max()
    if not expansion.squared:
        of_vertices = np.sign(expansion.coupling) ** (k // expansion.legs)
        chain.state[SIGN] = of_vertices * np.linalg.slogdet(matrices)[0].prod()
    thresholds = rng.logistic(size=expansion.n_sites)
    accepted = [_reverse(chain, expansion, exact, *offer) for offer in enumerate(thresholds)]
    chain.inverse[:, :k, :k] = exact
    return Rebuilt(float(drift), float(np.mean(accepted)))


def turn_over(chain: Chain, expansion: Expansion, rng: np.random.Generator) -> bool:
    """Offer to reverse every spin at once.

    Site by site, the cluster's moment takes many sweeps to turn against a polarised bath, and that
    is most of the noise of a magnetic order.
    """
    k = chain.state[ORDER]
    matrices, diagonal = np.empty((len(expansion.delta), k, k)), np.arange(k)
    _fill(matrices, chain, expansion)
    old = np.linalg.slogdet(matrices)
    matrices[:, diagonal, diagonal] += 2 * expansion.delta[:, None] * chain.spin[:k]
    new, power = np.linalg.slogdet(matrices), 1 + expansion.squared
    if power * (new.logabsdet - old.logabsdet).sum() < -rng.exponential():
        return False
    chain.inverse[:, :k, :k] = np.linalg.inv(matrices)
    chain.spin[:k] *= -1
    chain.state[SIGN] *= int((new.sign * old.sign).prod() ** power)
    return True


def _reverse(
    chain: Chain, expansion: Expansion, inverse: Array, site: int, threshold: float
) -> bool:
    """Reverse the spins of all vertices on a site, if ln |ratio| exceeds `threshold`.

    Vertex by vertex, a local moment turns over at a rate of about exp(−βU/2), so the chain would
    stay in one sector of S_z. The diagonal of D changes by Δ = 2sδ, and the ratio is the product of
    det(1 + ΔM) over the site's vertices. One factor can be tiny, which needs double precision.
    """
    own = np.flatnonzero(chain.site[: inverse.shape[1]] % expansion.n_sites == site)
    change = 2 * expansion.delta[:, None, None] * chain.spin[own, None]
    rows = change * inverse[:, own]
    small = np.eye(len(own)) + rows[:, :, own]
    signs, logs = np.linalg.slogdet(small)
    power = 1 + expansion.squared
    if not len(own) or power * logs.sum() < threshold:
        return False
    inverse -= inverse[:, :, own] @ np.linalg.solve(small, rows)
    chain.spin[own] *= -1
    chain.state[SIGN] *= int(signs.prod() ** power)
    return True


@kernel
def _fill(matrices: Array, chain: Chain, expansion: Expansion) -> None:
    """Write out D_σ."""
    for m in range(len(matrices)):
        bath, d = m % len(expansion.table), matrices[m]
        for i in range(len(d)):
            site, table = chain.site[i], expansion.table[bath]
            look_up(
                table,
                expansion.cells,
                site,
                chain.time[i],
                chain.site,
                chain.time,
                i,
                d[i],
                d[:, i],
            )
            shift = 0.5 + chain.spin[i] * expansion.delta[m]
            d[i, i] = expansion.equal_time[bath, site, site] - shift
            if i % expansion.legs:
                d[i, i - 1] = d[i - 1, i] = expansion.equal_time[bath, site, chain.site[i - 1]]
