"""The parts of the cluster's spectrum that a state tells apart: spins, sublattices and patches."""

from collections.abc import Iterator

import numpy as np

from qc_core.arrays import Array
from qc_core.embedding.cell import Cell
from qc_core.embedding.coarse_graining import Embedding

Means = tuple[str, tuple[str, ...], Array]  # a name, its dimensions, and [..., spin, probe]


def is_polarised(embedding: Embedding) -> bool:
    """Whether the spins differ in more than the sublattice that they prefer."""
    method = embedding.method
    return bool(embedding.field) or (method.magnetic and not Cell(method).staggered)


class Parts:
    """Each probe is a spectrum Tr(P A), with `matrices` P[probe, copy, site, site] of unit trace.

    The first `n_local` are the whole cluster, or its two sublattices. The patches follow.
    """

    def __init__(self, embedding: Embedding):
        method, cluster = embedding.method, embedding.method.cluster
        self._polarised, self._staggered = is_polarised(embedding), Cell(method).staggered
        signs = np.array([1, -1][: 1 + (method.neighbour is not None)])  # of the copies
        weights = np.ones((1, len(signs), cluster.n_sites))
        if self._staggered:
            pattern = np.outer(signs, cluster.lattice.sublattice_signs(cluster.sites))
            weights = np.array([1 + pattern, 1 - pattern])
        phases = cluster.momenta[: 0 if method.open else None] @ cluster.positions.T
        orbital = cluster.sites[:, -1]
        waves = np.cos(phases[:, :, None] - phases[:, None]) * (orbital[:, None] == orbital)
        matrices = [weights[..., None] * np.eye(cluster.n_sites), np.stack(len(signs) * [waves], 1)]
        self.matrices = np.concatenate(matrices) / weights[0].size
        self.n_local = len(weights)

    def variables(self, n_spins: int) -> Iterator[Means]:
        """What is stored, with masks [..., spin, probe] of the spectra that it is the mean of."""
        spins, probes = np.eye(n_spins, dtype=bool), np.eye(len(self.matrices), dtype=bool)
        either, each = spins.any(axis=0), spins[[0, -1]]
        local, patches = probes[: self.n_local], probes[self.n_local :]
        outer = np.logical_and.outer
        yield "dos", (), outer(either, local.any(axis=0))
        if self._polarised:
            yield "dos_by_spin", ("spin",), outer(each, local.any(axis=0))
        if self._staggered:
            yield "dos_by_sublattice", ("sublattice", "spin"), np.moveaxis(outer(each, local), 2, 0)
        if len(patches):
            yield "spectral_patch", ("K",), np.moveaxis(outer(either, patches), 1, 0)
        if len(patches) and self._polarised:
            mask = np.moveaxis(outer(each, patches), 2, 1)
            yield "spectral_patch_by_spin", ("spin", "K"), mask
