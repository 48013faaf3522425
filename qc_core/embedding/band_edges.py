"""The lattice's lowest excitations, from a self-energy that is known on the real axis.

Between the poles of Σ, the eigenvalues of ω + μ − t(k̃) − Σ(ω) rise with ω. Where one of them
passes through zero, G has a pole, whose weight is the inverse of the slope.
"""

import numpy as np

from qc_core.arrays import Array
from qc_core.embedding.coarse_graining import Embedding
from qc_core.embedding.spinors import Function, inverse_cumulant, with_sources
from qc_core.lattice.superlattice import nearest_image, stencil

STEPS = 1000  # in one energy scale
RUN = 50
FAINTEST = 0.01  # a discrete bath leaves fainter poles inside a gap
MESH = {1: 96, 2: 24, 3: 12}  # momenta across the whole zone, before zooming in
ZOOMS = 9


def band_edges(embedding: Embedding, mu: float, sigma: Function) -> tuple[float, float]:
    """The poles next below and above ω = 0, to within the energy scale over STEPS."""
    step = embedding.grid.energy_scale / STEPS
    below, above = (_edge(embedding, mu, sigma, side * step) for side in (-1, 1))
    if embedding.structure.nambu:  # spin down has the mirror image of the spinor's poles
        below = above = min(below, above)
    return -below, above


def _edge(embedding: Embedding, mu: float, sigma: Function, step: float) -> float:
    method, periods = embedding.method, embedding.method.cluster.patch_periods
    omega = step * (np.arange(4 * STEPS) - 0.5)
    runs: dict[int, Array] = {}

    def first_poles(k: Array) -> Array:
        hopping = with_sources(method, embedding.sources, k + nearest_image(k, periods) @ periods)
        for start in range(0, len(omega) - RUN, RUN):
            nodes = omega[start : start + RUN + 1]
            if start not in runs:
                local = inverse_cumulant(embedding, mu, sigma, nodes + 1e-9j * abs(step))[0]
                runs[start] = (local + np.swapaxes(local, -1, -2).conj()) / 2
            levels = np.linalg.eigvalsh(runs[start] - hopping.swapaxes(0, 1)[:, :, None])
            levels *= np.sign(step)
            found = _crossings(np.moveaxis(levels, 2, 1), np.sign(step) * nodes)
            if np.isfinite(found).any():
                break
        return found

    d = len(periods)
    if not method.embedded:
        return max(float(first_poles(np.zeros((1, d)))[0]), 0)
    n = 6 * int(np.ceil(MESH[d] / method.cluster.n_cells ** (1 / d) / 6))
    k, width = np.indices((n,) * d).reshape(d, -1).T @ periods / n, 1 / n
    for _ in range(ZOOMS):
        poles, width = first_poles(k), width / 2
        k = k[poles.argmin()] + width * stencil(d, 1 + (d < 3)) @ periods
    return max(float(poles.min()), 0)


def _crossings(levels: Array, distance: Array) -> Array:
    """For each k̃ of levels[k̃, ω, ...], the first `distance` at which one rises through zero."""
    levels = levels.reshape(*levels.shape[:2], -1)
    before, after, step = levels[:, :-1], levels[:, 1:], distance[1] - distance[0]
    poles = (before <= 0) & (after > 0) & (FAINTEST * (after - before) < step)
    where = distance[:-1, None] - step * before / np.where(poles, after - before, 1)
    return np.where(poles, where, np.inf).min(axis=(1, 2))
