"""Coarse-graining by densities of states, which needs no broadening however sharp the poles are.

It serves where each block of the hopping varies in one way only, t(K + k̃) = A + ε(k̃) B: a single
band, with pairs too, or an antiferromagnet with hops between its sublattices alone. Then

    Ḡ = ∫ dε ρ(ε) (M − A − εB)⁻¹ = H(B⁻¹(M − A)) B⁻¹,

where M = z + μ − Σ, and H is the Hilbert transform of the patch's density ρ.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qc_core.arrays import Array
from qc_core.embedding.bands import even_points
from qc_core.embedding.methods import Method
from qc_core.green.real_grid import RealGrid
from qc_core.lattice.superlattice import nearest_image

LEVELS, CHUNK = 1 << 20, 1 << 14  # over all patches, and k̃ at once
NODES = 400
AT_EDGES = 0.4  # the share of nodes that crowd at the band's edges; the rest follow its weight
ROUND_OFF = 1e-10


@dataclass(frozen=True, eq=False)
class PatchDos:
    """For each K: B as `direction`, and ρ as `densities` on `grids`."""

    direction: Array
    grids: list[RealGrid]
    densities: list[Array]

    def offset(self, hopping: Array) -> Array | None:
        """A[..., K, a, b] of some `hopping`[..., k̃, K, a, b], or None if it has not this form."""
        rest = hopping - _along(self.direction, hopping)[..., None, None] * self.direction
        return rest.mean(axis=-4) if np.abs(np.diff(rest, axis=-4)).max() < ROUND_OFF else None

    def green(self, shifted: Array) -> Array:
        """Ḡ from M − A, as [..., K, a, b]. Its imaginary part must be positive, however small."""
        inverse = np.linalg.inv(self.direction)
        levels, vectors = np.linalg.eig(inverse @ shifted)
        found = np.empty_like(levels)
        for K, (grid, density) in enumerate(zip(self.grids, self.densities, strict=True)):
            own = levels[..., K, :]
            upper = grid.transform(density[:, None], own.real + 1j * np.abs(own.imag))
            upper = upper.reshape(own.shape)
            found[..., K, :] = np.where(own.imag < 0, upper.conj(), upper)
        return vectors * found[..., None, :] @ np.linalg.inv(vectors) @ inverse


def patch_points(method: Method, count: int) -> Array:
    periods = method.cluster.patch_periods
    k = even_points(periods, count)
    parts = np.array_split(k, 1 + count // CHUNK)
    return k + np.concatenate([nearest_image(part, periods) for part in parts]) @ periods


@lru_cache(maxsize=8)
def patch_dos(method: Method) -> PatchDos | None:
    """None if the hopping is not of that form."""
    few = method.hopping(patch_points(method, 32))
    changes = np.moveaxis(few - few.mean(axis=0), 1, 0).reshape(few.shape[1], len(few), -1)
    _, sizes, directions = np.linalg.svd(changes, full_matrices=False)
    if sizes[:, 0].min() < ROUND_OFF or sizes[:, 1:].max(initial=0) > ROUND_OFF:
        return None
    # A singular vector has any phase. One of the changes themselves is Hermitian.
    largest = np.abs(np.einsum("qkx,qx->qk", changes, directions[:, 0].conj())).argmax(axis=1)
    direction = changes[np.arange(len(changes)), largest].reshape(few.shape[1:])
    direction /= np.linalg.norm(direction, axis=(-2, -1), keepdims=True)
    if np.linalg.cond(direction).max() > 1 / ROUND_OFF:
        return None
    k = patch_points(method, max(CHUNK, LEVELS // few[0, ..., 0].size))
    parts = np.array_split(k, 1 + len(k) // CHUNK)
    levels = np.concatenate([_along(direction, method.hopping(part)) for part in parts])
    grids, densities = zip(*map(_density, levels.T), strict=True)
    return PatchDos(direction, list(grids), list(densities))


def _along(direction: Array, hopping: Array) -> Array:
    """ε[..., K]."""
    return np.einsum("qab,...qab->...q", direction.conj(), hopping).real


def _density(levels: Array) -> tuple[RealGrid, Array]:
    """Each level is shared between its two nodes, which keeps the weight and the mean."""
    levels = np.sort(levels)
    low, high = levels[[0, -1]]
    angle = np.arccos(np.clip((low + high - 2 * levels) / (high - low), -1, 1)) / np.pi
    rank = AT_EDGES * angle + (1 - AT_EDGES) * np.linspace(0, 1, len(levels))
    grid = RealGrid(np.unique(np.interp(np.linspace(0, 1, NODES), rank, levels)))
    n = len(grid.omega)
    place = np.interp(levels, grid.omega, np.arange(n))
    left = np.minimum(place.astype(int), n - 2)
    counts = np.bincount(left, left + 1 - place, n) + np.bincount(left + 1, place - left, n)
    return grid, counts / (len(levels) * grid.weights)
