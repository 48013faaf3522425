"""The translations of a cluster, and the fast Fourier transform over them."""

from functools import cached_property

import numpy as np
from scipy import fft

from qc_core.arrays import Array, Ints
from qc_core.lattice import superlattice
from qc_core.lattice.cluster import Cluster


class Cells:
    """Site `size` × R + a is the a-th of the cell R. An `open` cluster is a single cell.

    Transforms act on the second axis, f(K) = Σ_R exp(iK·R) f(R), with K in the order of `momenta`.
    """

    def __init__(self, cluster: Cluster, open: bool):
        self._lattice = cluster.lattice
        unit = superlattice.as_rows(np.eye(cluster.lattice.dimension, dtype=np.int64))
        self._form = unit if open else cluster.form
        self._steps = superlattice.representatives(self._form)
        self.count = len(self._steps)
        self.size = cluster.n_sites // self.count

    @cached_property
    def momenta(self) -> Array:
        return self._steps @ np.linalg.inv(self._form).T @ self._lattice.reciprocal

    def place(self, momenta: Array) -> Ints:
        """The index of each cluster momentum, in whichever zone it is given."""
        turns = momenta @ (self._form @ self._lattice.basis).T / (2 * np.pi)
        index = np.rint(turns).astype(np.int64)
        flipped = superlattice.as_rows(np.array(self._form).T[::-1, ::-1])  # upper triangular again
        backwards = superlattice.cell_index(index[..., ::-1], flipped)
        return np.arange(self.count).reshape(np.diag(self._form)).T.ravel()[backwards]

    def phases(self, momentum: Array) -> Array:
        """exp(iK·R) of each cell."""
        return np.exp(1j * self._steps @ self._lattice.basis @ momentum)

    def between(self, start: Ints, end: Ints) -> Ints:
        """The cell R(end) − R(start), for two sites."""
        steps = self._steps[end // self.size] - self._steps[start // self.size]
        return superlattice.cell_index(steps, self._form)

    def to_momenta(self, f: Array) -> Array:
        box = self._boxed(f)
        for axis, twiddle in reversed(self._twiddles):
            box = fft.ifft(box, axis=axis, norm="forward")
            box = box if twiddle is None else box * twiddle
        return box.reshape(f.shape)

    def to_cells(self, f: Array) -> Array:
        box = self._boxed(f)
        for axis, twiddle in self._twiddles:
            box = box if twiddle is None else box * twiddle.conj()
            box = fft.fft(box, axis=axis, norm="forward")
        return box.reshape(f.shape)

    def _boxed(self, f: Array) -> Array:
        return f.reshape(len(f), *np.diag(self._form), -1)

    @cached_property
    def _twiddles(self) -> list[tuple[int, Array | None]]:
        """A tilted cluster shears the box of cells, which leaves a phase between two axes' FFTs."""
        sides, inverse = np.diag(self._form), np.linalg.inv(self._form)
        index, found = np.indices(tuple(sides)), []
        for j in np.flatnonzero(sides > 1).tolist():
            turns = np.tensordot(inverse[:j, j], index[:j], 1) * index[j]
            found.append((1 + j, np.exp(2j * np.pi * turns)[..., None] if turns.any() else None))
        return found
