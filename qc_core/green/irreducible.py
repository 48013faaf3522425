"""The smallest blocks into which symmetry splits a cluster matrix.

Every matrix f with the cluster's symmetry maps the columns of each V_r among themselves, so it is
known from the real symmetric blocks f_r = V_rᵀ f V_r. It is positive if they are. In the DCA they
are the numbers f(K), one for each set of equivalent momenta.
"""

from collections.abc import Sequence

import numpy as np

from qc_core.arrays import Array
from qc_core.green.structure import Structure

TOLERANCE = 1e-8
MOST_DIAGONALISED = 256  # sites; beyond them, momenta give the blocks if they can


class Irreducible:
    """Blocks that symmetry makes equal are kept once. Their order depends only on `structure`."""

    def __init__(self, structure: Structure):
        self._structure, self._maps = structure, _maps(structure)
        self._inverse = np.linalg.pinv(np.hstack([m.reshape(len(m), -1) for m in self._maps]))

    def __len__(self) -> int:
        return len(self._maps)

    def block(self, f: Array, index: int) -> Array:
        """From [..., class] to [..., a, b]."""
        return np.tensordot(f, self._maps[index], 1)

    def join(self, blocks: Sequence[Array]) -> Array:
        """From all blocks back to [..., class]."""
        flat = [block.reshape(*block.shape[:-2], -1) for block in blocks]
        return np.concatenate(flat, axis=-1) @ self._inverse

    def part(self, f: Array, indices: Sequence[int]) -> Array:
        """f[..., class] with all its other blocks set to zero."""
        return self.join([self.block(f, i) * (i in indices) for i in range(len(self))])

    def forms(self, index: int) -> Array:
        """F[class, a, b], for which vᵀ F v is the mean of u uᵀ over the symmetries, u = V_r v."""
        return self._maps[index] / self._structure.multiplicity[:, None, None]

    def degeneracy(self, index: int) -> int:
        """The number of partners that symmetry makes of one vector of this block."""
        mean = self._structure.to_sites(self.forms(index)[:, 0, 0])
        return round(1 / np.sum(mean**2))  # it is a projector, divided by its rank

    def subspaces(self, index: int, kept: Array) -> list[Array]:
        """The smaller blocks, each as columns, of matrices that have only the `kept` classes."""
        generic = np.random.default_rng(0).normal(size=(2, len(kept)))
        return _split(self.block(generic * kept, index))


def _maps(structure: Structure) -> list[Array]:
    """For each block, [class, a, b]."""
    if structure.block_size == 1 and structure.n_sites > MOST_DIAGONALISED:
        unit = np.eye(len(structure.multiplicity))
        return list(np.swapaxes(structure.to_distinct(unit).real, 0, 1))
    products = (np.einsum("xa,yb->abxy", basis, basis) for basis in _bases(structure))
    return [np.moveaxis(structure.from_sites(p) * structure.multiplicity, -1, 0) for p in products]


def _bases(structure: Structure) -> list[Array]:
    generic = np.random.default_rng(0).normal(size=(2, len(structure.multiplicity)))
    return _split(structure.to_sites(generic))


def _split(matrices: Array) -> list[Array]:
    """An eigenvector of one random matrix lies in one V_r, and a second matrix finds the rest."""
    levels, vectors = np.linalg.eigh(matrices[0])
    bases, seen = [], np.zeros(len(levels), bool)
    for i in range(len(levels)):
        if not seen[i]:
            bases.append(basis := _closure(vectors[:, i : i + 1], matrices))
            own = np.linalg.eigvalsh(basis.T @ matrices[0] @ basis)
            seen |= np.abs(levels[:, None] - own).min(axis=1) < TOLERANCE
    return bases


def _closure(basis: Array, matrices: Array) -> Array:
    """The smallest space that holds `basis` and that the matrices do not lead out of."""
    while True:
        images = np.hstack([basis, *(matrices @ basis)])
        vectors, values, _ = np.linalg.svd(images, full_matrices=False)
        rank = np.count_nonzero(values > 100 * TOLERANCE * values[0])
        if rank == basis.shape[1]:
            return basis
        basis = vectors[:, :rank]
