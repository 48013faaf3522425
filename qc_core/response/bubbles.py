"""Susceptibilities without vertex corrections, χ₀[f, h](ν) = −(2T/Nc) Tr(f G(ν) h G(ν))."""

import numpy as np
from scipy.linalg import block_diag

from qc_core.arrays import Array
from qc_core.embedding.coarse_graining import Embedding
from qc_core.green.two_particle import SpinChannel, real_matrix


class Bubbles:
    """The cluster's and the lattice's bubble in one channel.

    The forms carry the part of the momentum transfer that is a cluster momentum, and `offset` is
    the rest: all of Q for a single site, and otherwise zero.
    """

    def __init__(self, embedding: Embedding, channel: SpinChannel, offset: Array):
        self._embedding, self._channel = embedding, channel
        self._shifted = None
        if offset.any():
            hopping = embedding.method.hopping
            self._shifted = [
                r._replace(hopping=hopping(r.rule.points + offset)) for r in embedding.rungs
            ]
        # Tr(f G h G) = Σ f[row, column] G[column, row′] h[row′, column′] G[column′, row], and G is
        # block diagonal, so only few pairs of the forms' entries contribute.
        rows, columns, values = channel.wave_forms
        n = embedding.structure.block_size
        joined = columns[:, None] // n == rows // n
        a, b = np.nonzero(joined & joined.T)
        self._out, self._back = columns[a] * n + rows[b] % n, columns[b] * n + rows[a] % n
        self._coefficients = np.einsum("cp,dp->pcd", values[:, a], values[:, b])

    def cluster(self, mu: float, sigma: Array) -> Array:
        """χ_c0, from Ḡ Ḡ."""
        green = self._embedding.structure.to_blocks(self._embedding.green(mu, sigma)[0])
        return self._matrix(self._products(green, green))

    def lattice(self, mu: float, sigma: Array) -> Array:
        """χ̄₀, from the mean over k̃ of G(k̃) G(k̃ + offset)."""
        embedding = self._embedding
        products = np.zeros((len(embedding.grid.omega), len(self._out)), complex)
        shifted = self._shifted and embedding.resolvents(mu, sigma, self._shifted)
        for frequencies, weights, green in embedding.resolvents(mu, sigma):
            other = next(shifted)[2] if shifted else green
            products[frequencies] += weights @ self._products(green[0], other[0])
        return self._matrix(products)

    def _products(self, out: Array, back: Array) -> Array:
        shape = (*out.shape[:-3], -1)
        return out.reshape(shape)[..., self._out] * back.reshape(shape)[..., self._back]

    def _matrix(self, products: Array) -> Array:
        grid, channel = self._embedding.grid, self._channel
        traces = -2 / channel.structure.n_sites * np.tensordot(products, self._coefficients, 1)
        box = traces[: channel.n_frequencies] / grid.beta
        total = grid.sum((traces @ channel.local @ channel.local)[:, None]).item()
        same = block_diag(*box)
        return real_matrix(same, np.zeros_like(same), (box @ channel.local).ravel(), total)
