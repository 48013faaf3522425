"""The lattice's Green function at any momentum, from the cluster's self-energy."""

import numpy as np

from qc_core.arrays import Array
from qc_core.embedding.coarse_graining import Embedding
from qc_core.green.structure import invert
from qc_core.lattice.superlattice import nearest_image


class Periodisation:
    """G(k, iω) per site and spin, at the momenta `k`.

    With periodic boundaries k takes Σ from the patch that it lies in. With open ones G is
    periodised: G(k) = (1/Nc) Σ_xy exp(−ik·(r_x − r_y)) G_xy(k), over pairs of the same orbital.
    """

    def __init__(self, embedding: Embedding, k: Array):
        self._embedding = embedding
        method, structure = embedding.method, embedding.structure
        cluster, lattice = method.cluster, method.cluster.lattice
        if method.open:
            self._block, offset = np.zeros(len(k), int), k
            phases = np.exp(1j * k @ cluster.positions.T)
            orbitals = np.eye(lattice.n_orbitals)[cluster.sites[:, -1]]
            self._waves = phases[:, :, None] * orbitals / np.sqrt(cluster.n_sites)
        else:
            offset = k + nearest_image(k, cluster.patch_periods) @ cluster.patch_periods
            turns = ((k - offset)[:, None] - structure.momenta) @ lattice.basis.T / (2 * np.pi)
            self._block = np.abs(turns - np.rint(turns)).sum(axis=-1).argmin(axis=1)
            self._waves = np.eye(lattice.n_orbitals)[None] / np.sqrt(lattice.n_orbitals)
        self._hopping = method.hopping(offset)[np.arange(len(k)), self._block]

    def green(self, mu: float, sigma: Array) -> Array:
        """As [ω, k], averaged over spin."""
        structure, grid = self._embedding.structure, self._embedding.grid
        local = structure.to_blocks((grid.z + mu) * structure.identity - sigma)
        green = invert(local[:, :, self._block] - self._hopping)
        return (self._waves.conj() * (green @ self._waves)).sum(axis=(-1, -2)).mean(axis=0)
