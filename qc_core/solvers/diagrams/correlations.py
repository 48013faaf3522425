"""⟨m_x m_y⟩ at equal times, with m = n↑ − n↓, from the vertex that Σ itself is made of.

That vertex is U at second order. FLEX adds its ladders, both between x and y and across the lines
that join them. So Pauli's principle holds, and on a site the result is n − 2⟨n↑n↓⟩ with the
double occupancy of Tr ΣG.
"""

from collections.abc import Callable

import numpy as np

from qc_core.arrays import Array
from qc_core.green.compact import Compact, backwards
from qc_core.green.structure import Structure, product
from qc_core.lattice.cells import Cells
from qc_core.solvers.diagrams.ladders import Ladders

CHUNK = 1 << 18  # elements of one product of lines


class SpinCorrelation:
    """A matrix is given by its rows at `_first`, one site of each set that translations relate."""

    def __init__(self, structure: Structure, cells: Cells):
        self._structure, self._cells, n = structure, cells, structure.cluster_size
        _, self._first, self._kind = np.unique(
            structure.rows[:n], return_index=True, return_inverse=True
        )
        self._offset = cells.between(self._first[self._kind], np.arange(n))

    def to_first_order(self, times: Compact, lines: Array, U: float) -> Array:
        """By class. Nambu's space has m = n_electron + n_hole − 1, and −U between the two."""
        structure, first = self._structure, self._first
        g = self._by_flavour(lines)  # [α, β, τ, x, z]
        charges, coupling = (np.ones(2), -U) if structure.nambu else (np.array([1, -1]), U)
        filled = -g[:, :, -1]
        moments = np.einsum("a,aax->x", charges, filled[:, :, np.arange(len(first)), first])
        moments -= structure.nambu
        rows = np.outer(moments, moments[self._kind])
        rows += np.einsum("a,b,abxz,abxz->xz", charges, charges, filled, -g[:, :, 0])

        # The answer of c†_α c_β at (z, τ) to m_x.
        answer = np.einsum("c,catxz,cbtxz->abtxz", charges, g, g[:, :, ::-1])
        terms = [(0, 0, -1), (1, 1, -1), *[(0, 1, 1), (1, 0, 1)] * structure.nambu]
        for a, b, sign in terms:
            joined = self._matrix(answer[1 - a, 1 - b])(np.swapaxes(answer[a, b], 1, 2))
            rows += sign * coupling * np.tensordot(times.integral, joined.real, 1).T
        classes = structure.pair_class[first, : structure.cluster_size].ravel()
        counts = np.bincount(classes, minlength=len(structure.multiplicity))
        return np.bincount(classes, rows.ravel(), len(counts)) / np.maximum(counts, 1)

    def of_ladders(self, ladders: Ladders, U: float) -> Array:
        """What FLEX adds to that."""
        structure, lines = self._structure, ladders.lines
        summed, bubble = ladders.summed(U), ladders.bubbles.longitudinal
        chain = product(product(bubble, summed.longitudinal), bubble)
        direct = structure.from_distinct(chain + U * product(chain, bubble[::-1]))
        total = (ladders.times.equal_time @ direct.real).sum(axis=0)
        longitudinal, transverse, pair = map(structure.from_distinct, summed)
        for spin, (own, other) in enumerate(zip(lines, lines[::-1], strict=True)):
            terms = [(transverse[spin] - longitudinal[spin], backwards(other))]
            if len(lines) > 1:
                terms = [
                    (transverse[spin], backwards(other)),
                    (-longitudinal[spin], backwards(own)),
                ]
            for ladder, partner in terms + [(-pair[0], other)] * ladders.pairs:
                total += self._across(ladders.times, ladder, own, partner)
        return 2 * total / len(lines)

    def _across(self, times: Compact, ladder: Array, own: Array, partner: Array) -> Array:
        """T Σ_ν Σ_zz′ l_z ladder_zz′ l_z′, with l_z(τ) = own_xz(τ) partner_yz(τ), by class."""
        classes, (x, y) = self._structure.pair_class, self._structure.representatives
        apply, sums = self._matrix(ladder[:, classes[self._first]]), np.zeros(len(x))
        step, transform = max(1, CHUNK // (len(own) * len(classes))), times.to_bosons
        for part in (slice(c, c + step) for c in range(0, len(x), step)):
            legs = own[:, classes[x[part]].T] * partner[:, classes[y[part]].T]
            legs = np.tensordot(transform.real, legs, 1) + 1j * np.tensordot(
                transform.imag, legs, 1
            )
            sums[part] = times.equal_time @ np.einsum("nzc,nzc->nc", legs, apply(legs)).real
        return sums

    def _matrix(self, rows: Array) -> Callable[[Array], Array]:
        """The product of a matrix, given by `rows`[t, x, z], with vectors [t, z, column]."""
        cells, count = self._cells, len(rows)
        by_cell = np.swapaxes(rows.reshape(count, -1, cells.count, cells.size), 1, 2)
        blocks = cells.to_momenta(by_cell)[:, cells.place(-cells.momenta)]

        def apply(vectors: Array) -> Array:
            waves = cells.to_momenta(vectors.reshape(count, cells.count, cells.size, -1))
            return cells.to_cells(product(blocks, waves))[:, self._offset, self._kind]

        return apply

    def _by_flavour(self, lines: Array) -> Array:
        structure, n = self._structure, self._structure.cluster_size
        if not structure.nambu:
            rows = lines[[0, -1]][..., structure.pair_class[self._first]]
            return np.eye(2)[:, :, None, None, None] * rows
        classes = structure.pair_class.reshape(2, n, 2, n)[:, self._first]
        return np.moveaxis(lines[0][:, classes], (1, 3), (0, 1))
