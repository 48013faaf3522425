"""The cluster's susceptibility matrix in a spin channel.

For bilinears O_f = c† f c and one configuration's Green function G(ν, ν′) = g − g M g,

    ⟨O_f O_h⟩ = Tr(f G) Tr(h G) − Tr(f G h G).

Between plane waves the forms f are sparse, so G is taken there and the second, exchange term is
summed entry by entry. For the order parameter, f = s at every frequency, the sums over frequency
are done beforehand, in tables of P = g s g and P′ = g s g s g over imaginary time.
"""

from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array, Named
from qc_core.green.matsubara import Matsubara
from qc_core.green.two_particle import SpinChannel, real_matrix
from qc_core.solvers.blas import AS_IS, TRANSPOSED, gemm
from qc_core.solvers.ctint.chain import Chain
from qc_core.solvers.ctint.expansion import Expansion
from qc_core.solvers.ctint.measure import Snapshot
from qc_core.solvers.ctint.table import TICKS, Cells, look_up, tabulate
from qc_core.solvers.jit import inner, kernel


class _Legs(NamedTuple):
    """What joins an entry c†_row c_column of the forms to the vertices."""

    waves: (
        Array  # [4, ν, site, entry]: g and P from the column to a site, then from a site to the row
    )
    bare: Array  # g from one entry's column to another's row, [ν, entry, entry]
    cells: Cells
    tables: Array  # of s P and P′
    equal_time: Array  # their values at τ = 0, [2, site]
    signs: Array
    mirror: Array


class _Sums(NamedTuple):
    """Exchange terms between the (ν, entry), summed over measurements and spins."""

    same: Array  # with both ν positive; the lower triangle
    opposite: Array  # with the second negative
    with_total: Array
    total: Array


class FourPoint:
    """Accumulates χ over snapshots of one paramagnetic cluster problem."""

    def __init__(self, channel: SpinChannel, grid: Matsubara, g: Array, expansion: Expansion):
        structure, signs, n = channel.structure, channel.signs, channel.n_frequencies
        rows, columns, self._values = channel.wave_forms
        from_column, to_row = structure.waves[:, columns].conj().T, structure.waves[:, rows]
        sites = structure.to_sites(g[0])
        p = sites * signs @ sites
        chained = structure.from_sites(np.stack([signs[:, None] * p, p * signs @ sites]))
        waves = [np.swapaxes(from_column @ f[:n], 1, 2) for f in (sites, p)]
        waves += [f[:n] @ to_row for f in (sites, p)]
        dtype = expansion.table.dtype
        self._legs = _Legs(
            np.ascontiguousarray(np.array(waves) / np.sqrt(grid.beta), np.result_type(dtype, 1j)),
            from_column @ sites[:n] @ to_row,
            expansion.cells,
            tabulate(chained, grid, expansion.cells).astype(dtype),
            np.ascontiguousarray(grid.sum(chained)[:, structure.pair_class.diagonal()]),
            signs.astype(dtype),
            expansion.mirror,
        )
        self._volume = grid.beta * structure.n_sites
        self._bare_with_total = np.diagonal(from_column @ p[:n] @ to_row, axis1=1, axis2=2).ravel()
        self._bare_total = self._volume * grid.sum(structure.trace(chained[0])[:, None]).item()
        size = n * len(rows)
        same, opposite = np.zeros((2, size, size), complex)
        self._sums = _Sums(same, opposite, np.zeros(size, complex), np.zeros(1))
        self._weights: list[float] = []
        self._moments: list[Array] = []

    def add(self, chain: Chain, snapshot: Snapshot) -> None:
        k, weight = snapshot.order[0], snapshot.weight[0]
        self._weights.append(weight)
        self._moments.append(
            _measure(
                self._legs, self._sums, snapshot.inverse, chain.site[:k], chain.time[:k], weight
            )
        )

    def cost(self, order: float) -> float:
        """Of one measurement, roughly, in microseconds."""
        size = len(self._sums.with_total)
        return 80 + 3e-3 * size**2 + 5e-5 * order * (4 * size**2 + 6 * size * order + order**2)

    def sums(self) -> Named:
        """The weighted sum of χ in the channel's real basis, the weights, and their number."""
        forms = np.kron(np.eye(len(self._legs.bare)), self._values)
        (same, opposite, with_total, total), weight = self._sums, sum(self._weights)
        exchange = real_matrix(
            forms @ (same + np.tril(same, -1).T) @ forms.T,
            forms @ (opposite + np.tril(opposite, -1).conj().T) @ forms.conj().T,
            forms @ (with_total + 2 * weight * self._bare_with_total),
            total.item() + 2 * weight * self._bare_total,
        )
        moments = np.array(self._moments)
        box = moments[:, :-1] @ forms.T
        direct = np.column_stack([box.real, box.imag, moments[:, -1].real])
        return {
            "four_point": (direct.T * self._weights @ direct - exchange) / self._volume,
            "four_point_weight": np.array(weight),
            "four_point_count": np.array(len(moments)),
        }


@kernel
def _measure(
    legs: _Legs, sums: _Sums, inverses: Array, sites: Array, times: Array, weight: float
) -> Array:
    """Add the exchange terms. Returns Tr(f G↑) − Tr(f G↓) for each (ν, entry), and for s."""
    k, n, dtype = len(sites), len(sums.with_total), inverses.dtype
    moments = np.zeros(n + 1, np.complex128)
    # Real and imaginary parts alternate along the last axis, so that all products are real.
    outer = np.empty((4, k + 1, 2 * n), dtype)
    dressed = np.empty((3, k + 1, 2 * n), dtype)
    square = np.empty((4, k + 1, k + 1), dtype)
    product = np.empty((2 * n, 2 * n), dtype)
    left, left_p, right, right_p = outer[0], outer[1], outer[2], outer[3]
    left_m, m_right, p_m_right = dressed[0], dressed[1], dressed[2]
    p, p_prime, m, m_p = square[0], square[1], square[2], square[3]
    _fill_legs(legs.waves, sites, times, outer)
    _fill_chains(legs, sites, times, square)
    for spin in range(2):
        _copy_inverse(inverses, spin, legs.mirror, sites, m)
        gemm(k, 2 * n, k, 1, m, TRANSPOSED, left, AS_IS, 0, left_m)
        gemm(k, 2 * n, k, 1, m, AS_IS, right, AS_IS, 0, m_right)
        gemm(k, 2 * n, k, 1, p, AS_IS, m_right, AS_IS, 0, p_m_right)
        gemm(k, k, k, 1, m, AS_IS, p, AS_IS, 0, m_p)
        gemm(2 * n, 2 * n, k, -1, left_m, TRANSPOSED, right, AS_IS, 0, product)
        for i in range(k):
            moments[n] -= (1 - 2 * spin) * m_p[i, i]
            for j in range(k):
                sums.total[0] += weight * (m_p[i, j] * m_p[j, i] - 2 * m[i, j] * p_prime[j, i])
            for a in range(n):
                sums.with_total[a] += weight * (
                    _at(left_m, i, a) * (_at(p_m_right, i, a) - _at(right_p, i, a))
                    - _at(left_p, i, a) * _at(m_right, i, a)
                )
        for a in range(n):
            moments[a] += (1 - 2 * spin) * _green(product, a, a)[0]
        _add_exchange(product, legs.bare, weight, sums)
    return moments


@inner
def _at(pairs: Array, i: int, a: int) -> complex:
    return complex(pairs[i, 2 * a], pairs[i, 2 * a + 1])


@inner
def _green(product: Array, a: int, b: int) -> tuple[complex, complex]:
    """G − g from (ν, entry) a to b, and to b at −ν."""
    real, imag = _at(product, 2 * a, b), _at(product, 2 * a + 1, b)
    same = complex(real.real - imag.imag, real.imag + imag.real)
    return same, complex(real.real + imag.imag, imag.real - real.imag)


@inner
def _add_exchange(product: Array, bare: Array, weight: float, sums: _Sums) -> None:
    n_entries = bare.shape[1]
    for a in range(len(sums.same)):
        nu, first = a // n_entries, a - a % n_entries
        for b in range(a + 1):
            out, out_opposite = _green(product, a, b)
            back, back_opposite = _green(product, b, a)
            if b >= first:
                out += bare[nu, a - first, b - first]
                back += bare[nu, b - first, a - first]
            sums.same[a, b] += out * back * weight
            sums.opposite[a, b] += out_opposite * back_opposite.conjugate() * weight


@inner
def _fill_legs(waves: Array, sites: Array, times: Array, outer: Array) -> None:
    n_entries = waves.shape[3]
    for i in range(len(sites)):
        phase = np.exp(1j * np.pi * times[i] / TICKS)
        step = phase * phase
        for nu in range(waves.shape[1]):
            for leg in range(4):
                factor = phase if leg < 2 else phase.conjugate()
                source, target = waves[leg, nu, sites[i]], outer[leg, i, 2 * nu * n_entries :]
                for entry in range(n_entries):
                    value = source[entry] * factor
                    target[2 * entry], target[2 * entry + 1] = value.real, value.imag
            phase *= step


@inner
def _fill_chains(legs: _Legs, sites: Array, times: Array, square: Array) -> None:
    """P and P′ between the vertices."""
    for n in range(2):
        matrix = square[n]
        for i in range(len(sites)):
            look_up(
                legs.tables[n],
                legs.cells,
                sites[i],
                times[i],
                sites,
                times,
                i,
                matrix[i],
                matrix[:, i],
            )
            matrix[i, i] = legs.equal_time[n, sites[i]]
    for i in range(len(sites)):
        for j in range(len(sites)):
            square[0, i, j] *= legs.signs[sites[i]]


@inner
def _copy_inverse(inverses: Array, spin: int, mirror: Array, sites: Array, out: Array) -> None:
    source = inverses[spin % len(inverses)]
    for i in range(len(sites)):
        for j in range(len(sites)):
            if spin and len(mirror):
                out[i, j] = -mirror[sites[i]] * mirror[sites[j]] * source[j, i]
            else:
                out[i, j] = source[i, j]
