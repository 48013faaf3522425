"""The spin and charge correlations between two times, by Wick's theorem.

    ⟨n_xσ(τ) n_yσ′(0)⟩ = G_σ(xτ, xτ) G_σ′(y0, y0) − δ_σσ′ G_σ(xτ, y0) G_σ(y0, xτ),   G = g − g M g

The origin of time is random, and τ runs over `Expansion.lags`, of which the first is 0⁺. Snapshots
are plentiful, so one origin on more of them serves as well as many origins on fewer.
"""

import numpy as np

from qc_core.arrays import Array
from qc_core.solvers.blas import AS_IS, TRANSPOSED, gemm
from qc_core.solvers.ctint.chain import Chain
from qc_core.solvers.ctint.expansion import Expansion
from qc_core.solvers.ctint.table import TICKS, look_up
from qc_core.solvers.jit import inner, kernel


def cost(expansion: Expansion, order: float) -> float:
    """Of one measurement on `order` legs, roughly, in microseconds."""
    n_sites, n_matrices = len(expansion.pair_class), len(expansion.delta)
    products = 2.6e-5 * order * (order + 2 * n_sites)
    per_point = 2.5e-3 * order + n_matrices * (products + 1e-3 * n_sites) + 2e-3 * n_sites + 0.05
    return 1.5 + len(expansion.lags) * n_sites * per_point


@kernel
def add_dynamic(
    chain: Chain,
    expansion: Expansion,
    inverse: Array,
    k: int,
    origin: int,
    weight: float,
    products: Array,
    moments: Array,
) -> None:
    """Add a configuration of k vertices to the sums [channel, τ, class] and [channel, τ, site].

    A point p is a lag and a site. The first n points are those at the origin.
    """
    n, n_matrices, dtype = len(expansion.pair_class), len(inverse), inverse.dtype
    n_points, width = n * len(expansion.lags), len(chain.site)
    r, q = np.empty((n_points, width), dtype), np.empty((n_points, width), dtype)
    rm = np.empty((n_points, width), dtype)
    out, back = (
        np.empty((n_matrices, n_points, n), dtype),
        np.empty((n_matrices, n_points, n), dtype),
    )
    occupation = np.empty((n_matrices, n_points))
    for m in range(n_matrices):
        bath = m % len(expansion.table)
        if m == bath:
            _join_points(chain, expansion, bath, k, origin, r, q)
        gemm(n_points, k, k, 1, r, AS_IS, inverse[m], AS_IS, 0, rm)
        _bare(expansion, bath, out[m], back[m], occupation[m])
        gemm(n_points, n, k, -1, rm, AS_IS, q, TRANSPOSED, 1, out[m])
        gemm(n_points, n, k, -1, q, AS_IS, rm, TRANSPOSED, 1, back[m])
        _subtract_diagonal(rm, q, k, occupation[m])
    if expansion.legs == 1:
        _contract(expansion, out, back, occupation, weight, products, moments)
    else:
        _contract_paired(expansion, out[0], back[0], occupation[0], weight, products, moments)


@inner
def _join_points(
    chain: Chain, expansion: Expansion, bath: int, k: int, origin: int, r: Array, q: Array
) -> None:
    """r[p, i] = g(p, vertex i) and q[p, i] = g(vertex i, p)."""
    n, table, cells = len(expansion.pair_class), expansion.table[bath], expansion.cells
    for p in range(len(r)):
        time = origin + expansion.lags[p // n]
        look_up(table, cells, p % n, time & (TICKS - 1), chain.site, chain.time, k, r[p], q[p])
        if time >= TICKS:
            for i in range(k):
                r[p, i], q[p, i] = -r[p, i], -q[p, i]


@inner
def _bare(expansion: Expansion, bath: int, out: Array, back: Array, occupation: Array) -> None:
    """out[p, y] = g(p, y0), back[p, y] = g(y0, p), and occupation[p] = g(p, p)."""
    n = len(expansion.pair_class)
    for p in range(len(out)):
        later, earlier = expansion.lagged[bath, 0, p // n], expansion.lagged[bath, 1, p // n]
        classes = expansion.pair_class[p % n]
        occupation[p] = expansion.equal_time[bath, p % n, p % n]
        for y in range(n):
            out[p, y], back[p, y] = later[classes[y]], earlier[classes[y]]


@inner
def _subtract_diagonal(rm: Array, q: Array, k: int, occupation: Array) -> None:
    for p in range(len(rm)):
        total, left, right = 0.0, rm[p], q[p]
        for i in range(k):
            total += left[i] * right[i]
        occupation[p] -= total


@inner
def _contract(
    expansion: Expansion,
    out: Array,
    back: Array,
    occupation: Array,
    weight: float,
    products: Array,
    moments: Array,
) -> None:
    """With one matrix both spins have the same exchange term, and n↓ is n↑ or 1 − n↑."""
    n, last = len(expansion.pair_class), len(out) - 1
    turn = -1.0 if len(expansion.mirror) else 1.0
    for p in range(out.shape[1]):
        lag, classes = p // n, expansion.pair_class[p % n]
        up, down = occupation[0, p] - 0.5, turn * (occupation[last, p] - 0.5)
        moments[0, lag, p % n] += weight * (up - down)
        moments[1, lag, p % n] += weight * (up + down)
        for y in range(n):
            up0, down0 = occupation[0, y] - 0.5, turn * (occupation[last, y] - 0.5)
            exchange = out[0, p, y] * back[0, p, y] + out[last, p, y] * back[last, p, y]
            products[0, lag, classes[y]] += weight * ((up - down) * (up0 - down0) - exchange)
            products[1, lag, classes[y]] += weight * ((up + down) * (up0 + down0) - exchange)


@inner
def _contract_paired(
    expansion: Expansion,
    out: Array,
    back: Array,
    occupation: Array,
    weight: float,
    products: Array,
    moments: Array,
) -> None:
    """A hole adds to the spin and takes from the charge. The electron's class gets the sum."""
    n = len(expansion.pair_class) // 2
    for p in range(len(out)):
        lag, x, own = p // (2 * n), p % n, occupation[p] - 0.5
        classes, charge = expansion.pair_class[x], 1 - 2 * (p // n % 2)
        moments[0, lag, x] += weight * own
        moments[1, lag, x] += weight * own * charge
        for y in range(n):
            electron = own * (occupation[y] - 0.5) - out[p, y] * back[p, y]
            hole = own * (occupation[y + n] - 0.5) - out[p, y + n] * back[p, y + n]
            products[0, lag, classes[y]] += weight * (electron + hole)
            products[1, lag, classes[y]] += weight * charge * (electron - hole)
