"""How Ḡ answers a `Wave` in Σ, and a field on the order parameter, whose form factor is S(k̃):

    δḠ = Σ_k̃ w G(k̃ + offset) (δΣ + S) G(k̃)        for spin and charge,
    δF = −Σ_k̃ w G(k̃, iω) (δΣ + S) G(k̃, −iω)      for pairs.

Arrays are [ω, K, a, b], with all positive frequencies first and then all negative ones.
"""

from collections.abc import Iterator

import numpy as np

from qc_core.arrays import Array, Ints
from qc_core.embedding.coarse_graining import Embedding, Rung
from qc_core.green.matsubara import Matsubara
from qc_core.green.structure import product
from qc_core.response.waves import Wave

LARGEST_SUMMED = 4  # sites a cell. Up to it the sum over k̃ is kept, and beyond it G itself


class WaveBubble:
    """`driven` is the answer to S alone."""

    def __init__(self, wave: Wave, grid: Matsubara, mu: float, sigma: Array):
        self._wave, self._grid, cells = wave, grid, wave.cells
        shape = (2 * len(grid.omega), cells.count, cells.size, cells.size)
        self.driven, self._gauge = np.zeros(shape, complex), np.zeros(shape, complex)
        self._own = np.zeros(shape[0], complex)
        summed = cells.size <= LARGEST_SUMMED
        self._sums = np.zeros(shape + shape[2:] if summed else 0, complex)
        self._legs: list[tuple[Ints, Array, Array]] = []
        for rows, out, back, form in self._pieces(mu, sigma):
            answer = product(product(out, form), back)
            self.driven[rows] += answer.sum(axis=1)
            self._own[rows] += answer.reshape(len(rows), -1) @ form.conj().ravel()
            self._gauge[rows] += product(product(back, _adjoint(form)), out).sum(axis=1)
            if summed:
                self._sums[rows] += np.einsum("wkqac,wkqdb->wqabcd", out, back)
            else:
                self._legs.append((rows, out, back))

    def __call__(self, sigma: Array) -> Array:
        if not self._legs:
            return np.einsum("wqabcd,wqcd->wqab", self._sums, sigma)
        answer = np.zeros_like(sigma)
        for rows, out, back in self._legs:
            answer[rows] += (out @ sigma[rows, None] @ back).sum(axis=1)
        return answer

    def chi(self, sigma: Array | None = None) -> float:
        """The susceptibility, if S causes this change of Σ. Without one it is the bubble."""
        terms = self._own + (0 if sigma is None else np.einsum("wqba,wqab->w", self._gauge, sigma))
        positive, negative = np.split(terms, 2)
        spins = 1 if self._wave.order.kind == "pair" else 2
        total = self._grid.sum((positive + negative.conj())[:, None] / 2).item()
        return -spins * total / self._wave.method.cluster.n_sites

    def _pieces(self, mu: float, sigma: Array) -> Iterator[tuple[Ints, Array, Array, Array]]:
        """Frequencies, their two G[ω, k̃, K, a, b], of which the first has the weights, and S."""
        wave, method, order = self._wave, self._wave.method, self._wave.order
        unit = np.eye(method.cluster.lattice.dimension)[None]
        embedding, count = Embedding(method, self._grid, rotations=unit), len(self._grid.omega)

        def green(rung: Rung) -> Array:
            return wave.in_cell_gauge(embedding.resolvent(mu, sigma, rung)[0])

        for rung in embedding.pieces:
            k, rows = rung.rule.points, np.arange(count)[rung.frequencies]
            out = back = green(rung)
            if order.offset.any():
                out = green(rung._replace(hopping=method.hopping(k + order.offset)))
            out = out[:, :, wave.ahead] * rung.rule.weights[:, None, None, None]
            if order.kind == "pair":
                back = -_adjoint(back)
            if order.amplitude:
                form = wave.in_cell_gauge(method.hopping(k, order.bonds))
            else:
                form = np.broadcast_to(np.diag(wave.pattern[: wave.cells.size]), out.shape[1:])
            yield rows, out, back, form
            yield rows + count, _adjoint(out), _adjoint(back), form


def _adjoint(blocks: Array) -> Array:
    return np.swapaxes(blocks, -1, -2).conj()
