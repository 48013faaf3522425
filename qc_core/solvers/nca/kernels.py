"""Compiled parts: the overlaps of nodes, and the weights of a resolvent about each node."""

import numpy as np

from qc_core.arrays import Array, Ints
from qc_core.solvers.jit import inner, kernel

LANES = 32  # frequencies that are inverted together
# Gauss's rules of 2, 4 and 8 points, and the longest panel for each, in distances to a pole.
ORDERS, LONGEST = (2, 4, 8), (0.03, 0.3, 1.0)
_POINTS, _WEIGHTS = np.hstack([np.polynomial.legendre.leggauss(n) for n in ORDERS])
MOST_PANELS, SHORTEST = 1 << 15, 1e-12  # the second is a share of a cell


@kernel
def overlaps(nodes: Array, transfers: Array) -> tuple[Array, Ints, Ints]:
    """The sparse matrix [(i, j), m] that gives k(ω_i − ω_j) from the values k(ε_m).

    k is averaged over the hat function of the wider of the two nodes, which loses no weight of a
    feature that is narrower. Both grids come with one more node at each end.
    """
    n, count = len(nodes) - 2, 0
    rows = np.zeros(n * n + 1, np.int64)
    values, columns = np.zeros(4 * n * n + len(transfers)), np.zeros(4 * n * n, np.int64)
    row = np.zeros(len(transfers))
    for i in range(1, n + 1):
        for j in range(1, n + 1):
            centre = nodes[i] - nodes[j]
            left, right = nodes[j + 1] - nodes[j], nodes[j] - nodes[j - 1]
            if abs(nodes[i]) > abs(nodes[j]):
                left, right = nodes[i] - nodes[i - 1], nodes[i + 1] - nodes[i]
            first = max(np.searchsorted(transfers, centre - left) - 1, 0)
            last = min(np.searchsorted(transfers, centre + right), len(transfers) - 1)
            for m in range(first, last):
                _add_flank(row, transfers, m, centre, centre - left)
                _add_flank(row, transfers, m, centre, centre + right)
            if count + len(transfers) > len(columns):
                values, columns = np.append(values, values), np.append(columns, columns)
            for m in range(first, last + 1):
                if row[m] and 0 < m < len(transfers) - 1:
                    values[count], columns[count] = 2 * row[m] / (left + right), m - 1
                    count += 1
                row[m] = 0
            rows[(i - 1) * n + j] = count
    return values[:count].copy(), columns[:count].copy(), rows


@inner
def _add_flank(row: Array, transfers: Array, m: int, top: float, foot: float) -> None:
    """Integrate one flank of a hat against the two of the interval m, by Gauss's two points."""
    low, high = max(min(top, foot), transfers[m]), min(max(top, foot), transfers[m + 1])
    if high > low:
        for k in range(2):
            x = (low + high + _POINTS[k] * (high - low)) / 2
            mass = (high - low) / 2 * (x - foot) / (top - foot)
            share = (x - transfers[m]) / (transfers[m + 1] - transfers[m])
            row[m] += mass * (1 - share)
            row[m + 1] += mass * share


@kernel
def node_weights(
    omega: Array, level: Array, slope: Array, width: Array, sizes: Ints, beta: float
) -> Array:
    """∫ dω f(∓ω) R B̃ R† times each node's hat function, as [ρ or ξ, node, element].

    R⁻¹ = ω − `level` + iπ f(−ω) B̃. Between the nodes `level` is the cubic with the given `slope`,
    and B̃ (`width`) is linear. A cell is halved until its panels are shorter than their distance to
    the next pole, so a peak keeps its weight however narrow it is.
    """
    weights = np.zeros((2, *level.shape))
    cells, places = np.empty(MOST_PANELS, np.int64), np.empty((2, MOST_PANELS))
    start = 0
    for d in sizes:
        stop = start + d * (d + 1) // 2
        data = np.empty((3, len(omega), stop - start))
        for k, f in enumerate((level, slope, width)):
            for node in range(len(omega)):
                for e in range(stop - start):
                    data[k, node, e] = f[node, start + e]
        work, lane = np.zeros((5, d, d, LANES)), np.zeros((5, LANES))
        _integrate(omega, data, beta, work, lane, cells, places, weights[:, :, start:stop])
        start = stop
    return weights


@kernel
def _integrate(
    omega: Array,
    data: Array,
    beta: float,
    work: Array,
    lane: Array,
    cells: Ints,
    places: Array,
    weights: Array,
) -> None:
    """A panel on the stack is its cell, and its middle and half width as shares of the cell."""
    top, waiting = len(omega) - 1, 0
    for cell in range(top):
        cells[cell], places[0, cell], places[1, cell] = cell, 0.5, 0.5
    tried_cells, tried = np.zeros(LANES, np.int64), np.zeros((3, LANES))
    due_cells, due = np.zeros(LANES, np.int64), np.zeros((2, LANES))
    while top:
        taken = min(top, LANES)
        top -= taken
        for k in range(taken):
            tried_cells[k], tried[0, k] = cells[top + k], places[0, top + k]
            tried[1, k] = places[1, top + k]
        _resolvents(omega, data, beta, tried_cells, tried[0], work, lane)
        _norms(work, tried[2])
        for k in range(taken):
            cell, middle, half = tried_cells[k], tried[0, k], tried[1, k]
            length = 2 * half * _steepness(omega, data, beta, cell) * tried[2, k]
            if length > LONGEST[-1] and half > SHORTEST and top + 2 <= MOST_PANELS:
                for side in (-0.5, 0.5):
                    cells[top], places[0, top], places[1, top] = (
                        cell,
                        middle + side * half,
                        half / 2,
                    )
                    top += 1
                continue
            order = ORDERS[(length > LONGEST[0]) + (length > LONGEST[1])]
            for point in range(order - 2, 2 * order - 2):
                due_cells[waiting], due[0, waiting] = cell, middle + half * _POINTS[point]
                due[1, waiting] = half * _WEIGHTS[point] * (omega[cell + 1] - omega[cell])
                waiting += 1
                if waiting == LANES:
                    _add_points(omega, data, beta, due_cells, due, waiting, work, lane, weights)
                    waiting = 0
    _add_points(omega, data, beta, due_cells, due, waiting, work, lane, weights)


@inner
def _steepness(omega: Array, data: Array, beta: float, cell: int) -> float:
    """About the largest change of an eigenvalue of R⁻¹ across the cell."""
    low, high = _fermi(-beta * omega[cell]), _fermi(-beta * omega[cell + 1])
    largest = 0.0
    for e in range(data.shape[2]):
        real = data[0, cell + 1, e] - data[0, cell, e]
        imag = np.pi * (high * data[2, cell + 1, e] - low * data[2, cell, e])
        largest = max(largest, real**2 + imag**2)
    return omega[cell + 1] - omega[cell] + np.sqrt(largest)


@inner
def _fermi(x: float) -> float:
    return 1 / (1 + np.exp(min(x, 200.0)))


@inner
def _resolvents(
    omega: Array, data: Array, beta: float, cells: Ints, shares: Array, work: Array, lane: Array
) -> None:
    """Re R, Im R and B̃ as the first three matrices of `work`, and f(−ω) as `lane`[4]."""
    d = work.shape[1]
    for k in range(LANES):
        cell, s = cells[k], shares[k]
        step = omega[cell + 1] - omega[cell]
        x, rise = omega[cell] + s * step, s * s * (3 - 2 * s)
        early, late = step * s * (1 - s) ** 2, step * s * s * (s - 1)
        lane[4, k], e = _fermi(-beta * x), 0
        for i in range(d):
            for j in range(i, d):
                level = data[0, cell, e] + rise * (data[0, cell + 1, e] - data[0, cell, e])
                level += early * data[1, cell, e] + late * data[1, cell + 1, e]
                width = (1 - s) * data[2, cell, e] + s * data[2, cell + 1, e]
                work[0, i, j, k] = work[0, j, i, k] = (i == j) * x - level
                work[1, i, j, k] = work[1, j, i, k] = np.pi * lane[4, k] * width
                work[2, i, j, k] = work[2, j, i, k] = width
                e += 1
    _invert(work[0], work[1], lane)


@inner
def _invert(re: Array, im: Array, lane: Array) -> None:
    """Gauss-Jordan elimination in place. No pivot vanishes, as the imaginary part is definite."""
    d = len(re)
    a, b = lane[0], lane[1]
    for p in range(d):
        for k in range(LANES):
            norm = 1 / (re[p, p, k] ** 2 + im[p, p, k] ** 2)
            a[k], b[k] = re[p, p, k] * norm, -im[p, p, k] * norm
            re[p, p, k], im[p, p, k] = 1, 0
        for j in range(d):
            x, y = re[p, j], im[p, j]
            for k in range(LANES):
                x[k], y[k] = x[k] * a[k] - y[k] * b[k], x[k] * b[k] + y[k] * a[k]
        for i in range(d):
            if i == p:
                continue
            for k in range(LANES):
                a[k], b[k] = re[i, p, k], im[i, p, k]
                re[i, p, k] = im[i, p, k] = 0
            for j in range(d):
                x, y, u, v = re[i, j], im[i, j], re[p, j], im[p, j]
                for k in range(LANES):
                    x[k], y[k] = x[k] - a[k] * u[k] + b[k] * v[k], y[k] - a[k] * v[k] - b[k] * u[k]


@inner
def _norms(work: Array, norms: Array) -> None:
    """Frobenius's norm of R, which bounds the inverse distance to a pole."""
    for k in range(LANES):
        norms[k] = 0
    for i in range(work.shape[1]):
        for j in range(work.shape[1]):
            x, y = work[0, i, j], work[1, i, j]
            for k in range(LANES):
                norms[k] += x[k] ** 2 + y[k] ** 2
    for k in range(LANES):
        norms[k] = np.sqrt(norms[k])


@inner
def _add_points(
    omega: Array,
    data: Array,
    beta: float,
    cells: Ints,
    points: Array,
    count: int,
    work: Array,
    lane: Array,
    weights: Array,
) -> None:
    """`points` are the shares of their cells, and their weights in the quadrature."""
    _resolvents(omega, data, beta, cells, points[0], work, lane)
    _sandwich(work)
    d = work.shape[1]
    for k in range(count):
        cell, s, e = cells[k], points[0, k], 0
        x = omega[cell] + s * (omega[cell + 1] - omega[cell])
        empty, filled = points[1, k] * lane[4, k], points[1, k] * _fermi(beta * x)
        for i in range(d):
            for j in range(i, d):
                value = work[2, i, j, k]
                weights[0, cell, e] += (1 - s) * empty * value
                weights[0, cell + 1, e] += s * empty * value
                weights[1, cell, e] += (1 - s) * filled * value
                weights[1, cell + 1, e] += s * filled * value
                e += 1


@inner
def _sandwich(work: Array) -> None:
    """Replace the upper triangle of B̃ by that of R B̃ R†, which is real."""
    d = work.shape[1]
    for i in range(d):
        for j in range(d):
            x, y = work[3, i, j], work[4, i, j]
            for k in range(LANES):
                x[k] = y[k] = 0
            for p in range(d):
                u, v, width = work[0, i, p], work[1, i, p], work[2, p, j]
                for k in range(LANES):
                    x[k] += u[k] * width[k]
                    y[k] += v[k] * width[k]
    for i in range(d):
        for j in range(i, d):
            total = work[2, i, j]
            for k in range(LANES):
                total[k] = 0
            for p in range(d):
                x, y, u, v = work[3, i, p], work[4, i, p], work[0, p, j], work[1, p, j]
                for k in range(LANES):
                    total[k] += x[k] * u[k] + y[k] * v[k]


@kernel
def keep_positive(tried: Array, safe: Array, sizes: Ints, slack: float) -> None:
    """Put `safe`[node, element] in place of each block of `tried` that has no Cholesky factor."""
    factor = np.zeros((sizes.max(), sizes.max()))
    for node in range(len(tried)):
        start = 0
        for d in sizes:
            stop = start + d * (d + 1) // 2
            if not _is_positive(tried[node, start:stop], d, slack, factor):
                for e in range(start, stop):
                    tried[node, e] = safe[node, e]
            start = stop


@inner
def _is_positive(elements: Array, d: int, slack: float, factor: Array) -> bool:
    e = 0
    for i in range(d):
        for j in range(i, d):
            rest = elements[e] + slack * (i == j)
            for p in range(i):
                rest -= factor[i, p] * factor[j, p]
            if i == j and not rest > 0:
                return False
            factor[j, i] = np.sqrt(rest) if i == j else rest / factor[i, i]
            e += 1
    return True
