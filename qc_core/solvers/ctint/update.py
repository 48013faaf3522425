"""The block update: a visit to `ROW` slots, applied to M by a few matrix products.

Each empty slot of the block gets a candidate vertex. With Q, R and S the parts of D that join the
candidates to the vertices and to each other, all the moves are pivots of

    T = ⎡ M     −M Q    ⎤
        ⎣ R M   S − RMQ ⎦ :

T[j, j] is the ratio of determinants for removing vertex j or inserting candidate j, and one
step of Gauss-Jordan elimination brings T up to date. Only the block's part of T is needed to
decide. For the accepted set J, then, M ← M − T[:, J] T[J, J]⁻¹ T[J, :].
"""

from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.solvers.blas import AS_IS, ROW, TRANSPOSED, gemm, subtract_row
from qc_core.solvers.ctint.chain import CURSOR, EMPTY, ORDER, PEAK, SIGN, Chain, aligned
from qc_core.solvers.ctint.expansion import Expansion
from qc_core.solvers.ctint.table import TICK_BITS, TICKS, look_up
from qc_core.solvers.jit import inner

INSERT, REMOVE, FLIP = range(3)


class Block(NamedTuple):
    """Working space. The block's members are numbered with the candidates first."""

    member: Array  # of each slot of the block
    vertex: Array  # the row of each member in the chain's arrays
    move: Array  # accepted for each member, or EMPTY
    accepted: Array  # members
    r: Array  # [bath, candidate, vertex]
    q: Array  # transposed, likewise
    columns: Array  # T[:, member] transposed, [matrix, member, vertex]
    small: Array  # T within the block, [matrix, member, member]
    pivots: Array  # T[J, J]⁻¹
    left: Array  # three [accepted, vertex] arrays for the final product
    right: Array
    spare: Array


def new_block(chain: Chain, expansion: Expansion) -> Block:
    n_matrices, width, _ = chain.inverse.shape
    n_baths, dtype = len(expansion.table), chain.inverse.dtype.type
    shapes = [(n_baths, ROW, width)] * 2 + [(n_matrices, ROW, width), (n_matrices, ROW, ROW)]
    shapes_ = [*shapes, (ROW, ROW)] + [(ROW, width)] * 3
    return Block(*np.zeros((4, ROW), np.int64), *(aligned(shape, dtype) for shape in shapes_))


@inner
def visit_block(chain: Chain, expansion: Expansion, block: Block, random: Array) -> None:
    """Visit the next len(random) slots; `random` holds three uniform numbers for each."""
    n_new = _draw_candidates(chain, expansion, block, random)
    _build_small_matrix(chain, expansion, block, n_new, len(random))
    _decide(chain, expansion, block, n_new, random)
    _apply(chain, block, n_new, len(random))


@inner
def place_vertex(chain: Chain, expansion: Expansion, i: int, uniform: float) -> None:
    """Put vertex i at the point of the cluster and of [0, β) that `uniform` stands for."""
    ticks = int(uniform * len(expansion.cells.first_row) * TICKS)
    chain.site[i], chain.time[i] = ticks >> TICK_BITS, ticks & (TICKS - 1)


@inner
def _draw_candidates(chain: Chain, expansion: Expansion, block: Block, random: Array) -> int:
    k, n_slots, slot = chain.state[ORDER], len(chain.occupant), chain.state[CURSOR]
    n_new, last = 0, len(random)
    for visit in range(len(random)):
        if chain.occupant[slot] == EMPTY:
            place_vertex(chain, expansion, k + n_new, random[visit, 0])
            chain.slot[k + n_new] = slot
            block.member[visit], block.vertex[n_new] = n_new, k + n_new
            n_new += 1
        else:
            last -= 1
            block.member[visit], block.vertex[last] = last, chain.occupant[slot]
        slot = slot + 1 if slot + 1 < n_slots else 0
    chain.state[CURSOR] = slot
    return n_new


@inner
def _build_small_matrix(
    chain: Chain, expansion: Expansion, block: Block, n_new: int, size: int
) -> None:
    """The candidates' diagonal is left without its shift sδ, as their spins are still open."""
    k, site, time = chain.state[ORDER], chain.site, chain.time
    for bath in range(len(block.r)):
        r, q, table = block.r[bath], block.q[bath], expansion.table[bath]
        for a in range(n_new):
            look_up(table, expansion.cells, site[k + a], time[k + a], site, time, k + a, r[a], q[a])
    for m in range(len(chain.inverse)):
        bath = m % len(block.r)
        inverse, r, q = chain.inverse[m], block.r[bath], block.q[bath]
        columns, small = block.columns[m], block.small[m]
        gemm(n_new, k, k, -1, q, AS_IS, inverse, TRANSPOSED, 0, columns)
        for a in range(n_new, size):
            vertex = np.uint64(block.vertex[a])
            for i in range(k):
                columns[a, i] = inverse[i, vertex]
        small[:] = 0
        for a in range(n_new):
            for b in range(a):
                small[a, b], small[b, a] = r[a, k + b], q[a, k + b]
            small[a, a] = expansion.equal_time[bath, site[k + a], site[k + a]] - 0.5
        gemm(n_new, size, k, 1, r, AS_IS, columns, TRANSPOSED, 1, small)
        for a in range(n_new, size):
            vertex = np.uint64(block.vertex[a])
            for b in range(size):
                small[a, b] = columns[b, vertex]


@inner
def _decide(chain: Chain, expansion: Expansion, block: Block, n_new: int, random: Array) -> None:
    """Metropolis between an empty and a full slot, with the vertex's spin summed over.

    Both spins' weights come from one diagonal element, so the sum is free, and it spares the
    many proposals whose spin opposes the local moment.
    """
    small, delta, last = block.small, expansion.delta, len(block.small) - 1
    order = chain.state[ORDER]
    for visit in range(len(random)):
        a = block.member[visit]
        vertex, is_new = block.vertex[a], a < n_new
        up, down = np.float64(small[0, a, a]), np.float64(small[last, a, a])
        if not is_new:  # recover n − ½ as it would be without this vertex
            up = 1 / up + chain.spin[vertex] * delta[0]
            down = 1 / down + chain.spin[vertex] * delta[last]
        factor = expansion.coupling / (2 * (len(chain.occupant) - order + (not is_new)))
        plus = factor * (up - delta[0]) * (down - delta[last])
        minus = factor * (up + delta[0]) * (down + delta[last])
        full = abs(plus) + abs(minus)
        block.move[a] = EMPTY
        if is_new:
            if not random[visit, 1] < full:
                continue
            chain.spin[vertex] = spin = 1 if random[visit, 2] * full < abs(plus) else -1
            block.move[a], ratio, change = INSERT, plus if spin > 0 else minus, 1
        else:
            spin = chain.spin[vertex]
            own, other = (plus, minus) if spin > 0 else (minus, plus)
            if random[visit, 1] * full < 1:
                block.move[a], ratio, change = REMOVE, own, -1
            elif random[visit, 2] * abs(own) < abs(other):
                chain.spin[vertex] = -spin
                block.move[a], ratio, change = FLIP, own * other, 0
            else:
                continue
        order += change
        chain.state[PEAK] = max(chain.state[PEAK], order)
        if ratio < 0:
            chain.state[SIGN] *= -1
        for m in range(len(small)):
            if change == 1:
                small[m, a, a] -= spin * delta[m]
            elif change == 0:  # D[a, a] += Δ is a pivot on M[a, a] + 1/Δ
                small[m, a, a] += 1 / (2 * spin * delta[m])
            _pivot(small[m], a, len(random))


@inner
def _pivot(matrix: Array, a: int, size: int) -> None:
    """One step of Gauss-Jordan elimination, which exchanges unknown a with equation a."""
    inverse = 1 / matrix[a, a]
    matrix[a, a] -= 1  # with this, the row operations also leave column a as it should be
    for b in range(size):
        if b != a:
            subtract_row(matrix, b, matrix[b, a] * inverse, a)
    subtract_row(matrix, a, 1 + inverse, a)
    matrix[a, a] = inverse


@inner
def _apply(chain: Chain, block: Block, n_new: int, size: int) -> None:
    """Update M. A removed vertex leaves a row and column of zeros, which a new one may take."""
    k, n_accepted, n_inserted = chain.state[ORDER], 0, 0
    for a in range(size):
        if block.move[a] != EMPTY:
            block.accepted[n_accepted] = a
            n_accepted += 1
            n_inserted += a < n_new
    # `member` has done its work; it now lists the rows that are free, then the ones appended.
    rows, n_free = block.member, 0
    for a in range(n_new, size):
        if block.move[a] == REMOVE:
            chain.occupant[chain.slot[block.vertex[a]]] = EMPTY
            chain.slot[block.vertex[a]] = EMPTY
            rows[n_free] = block.vertex[a]
            n_free += 1
    grown = k + max(0, n_inserted - n_free)
    for j in range(n_free, n_inserted):
        rows[j] = k + j - n_free
    for m in range(len(chain.inverse)):
        _update_inverse(chain.inverse[m], block, m, k, grown, n_inserted, n_accepted)
    for j in range(n_inserted):
        _move_vertex(chain, k + block.accepted[j], rows[j])
    for j in range(n_inserted, n_free):
        grown = _close_gap(chain, rows[j], grown)
    chain.state[ORDER] = grown


@inner
def _update_inverse(
    inverse: Array, block: Block, m: int, k: int, grown: int, n_inserted: int, n_accepted: int
) -> None:
    left, right, spare, accepted = block.left, block.right, block.spare, block.accepted
    for j in range(n_inserted):
        _copy(block.r[m % len(block.r), accepted[j]], spare[j], k)
    gemm(n_inserted, k, k, 1, spare, AS_IS, inverse, AS_IS, 0, right)
    for j in range(n_accepted):
        _copy(block.columns[m, accepted[j]], left[j], k)
        if j >= n_inserted:
            _copy(inverse[block.vertex[accepted[j]]], right[j], k)
        pivoted = block.small[m, accepted[j]]
        for i in range(n_accepted):
            block.pivots[j, i] = pivoted[np.uint64(accepted[i])]
    for i in range(k, grown):
        for j in range(n_accepted):
            left[j, i] = right[j, i] = 0
        for j in range(grown):
            inverse[i, j] = inverse[j, i] = 0
    for j in range(n_inserted):  # unit entries make the product write the new rows and columns
        left[j, block.member[j]] += 1
        right[j, block.member[j]] -= 1
    gemm(n_accepted, grown, n_accepted, 1, block.pivots, AS_IS, right, AS_IS, 0, spare)
    gemm(grown, grown, n_accepted, -1, left, TRANSPOSED, spare, AS_IS, 1, inverse)


@inner
def _copy(source: Array, target: Array, n: int) -> None:
    for i in range(n):
        target[i] = source[i]


@inner
def _move_vertex(chain: Chain, source: int, target: int) -> None:
    chain.site[target], chain.time[target] = chain.site[source], chain.time[source]
    chain.spin[target], chain.slot[target] = chain.spin[source], chain.slot[source]
    chain.occupant[chain.slot[target]] = target


@inner
def _close_gap(chain: Chain, gap: int, k: int) -> int:
    """Move the last vertex into the empty row `gap`. Returns the number of rows left."""
    while k > 0 and chain.slot[k - 1] == EMPTY:
        k -= 1
    if gap >= k:
        return k
    for m in range(len(chain.inverse)):
        inverse = chain.inverse[m]
        _copy(inverse[k - 1], inverse[gap], k)
        for i in range(k):
            inverse[i, gap] = inverse[i, k - 1]
    _move_vertex(chain, k - 1, gap)
    return k - 1
