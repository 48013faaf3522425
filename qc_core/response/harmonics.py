"""The symmetry of an eigenvector under the lattice's point group.

A cluster may have less symmetry than the lattice, and then mixes d with s. So an eigenvector is
unfolded into a function h(δ) of the distance that it spans, and h is projected on the irreducible
representation of each lattice harmonic.
"""

from collections.abc import Callable

import numpy as np

from qc_core.arrays import Array
from qc_core.embedding.methods import Method
from qc_core.embedding.orders import Order, is_reciprocal
from qc_core.lattice.superlattice import stencil
from qc_core.lattice.symmetry import hopping_operations

HARMONICS: dict[str, Callable[[Array, Array, Array], Array]] = {
    "s": lambda x, y, z: 1 + 0 * x,
    "p": lambda x, y, z: x,
    "p_y": lambda x, y, z: y,
    "p_z": lambda x, y, z: z,
    "d_x2-y2": lambda x, y, z: x**2 - y**2,
    "d_xy": lambda x, y, z: x * y,
    "d_xz": lambda x, y, z: x * z,
    "f": lambda x, y, z: x**3 - 3 * x * y**2,
    "f_y": lambda x, y, z: y**3 - 3 * y * x**2,
    "g": lambda x, y, z: x * y * (x**2 - y**2),
}
MOSTLY = 0.5 - 1e-6


class Harmonics:
    """Vectors are the coefficients [..., ν, form] of `forms`[form, x, y], as a `Sector` has them.

    With periodic boundaries the rows x of the first cell are enough.
    """

    def __init__(self, order: Order, forms: Array, phases: Array, method: Method):
        lattice, Q = order.lattice, order.momentum
        turns = [operation.rotation for operation in hopping_operations(lattice)]
        group = [R for R in turns if any(is_reciprocal(Q @ R - s * Q, lattice) for s in (1, -1))]
        spans, h = _unfolded(order.pattern[: forms.shape[1], None] * forms, method)
        images = [_matches(spans, spans @ R) for R in group]
        alike = phases[:, None] == phases
        overlaps = np.array([h[:, i] @ h[:, j].T * alike for i, j in images])
        self._norm, self._odd = h @ h.T * alike, phases != 1
        self._harmonic = order.harmonic
        # Spin and charge need not be even or odd in frequency, but a pair is one or the other.
        self._own = (phases == order.phase) | (order.kind != "pair")
        self._periodic = _periodic_part(forms, order.pattern, method) * alike
        self._projectors = {
            name: np.tensordot(_projector(harmonic, np.array(group)), overlaps, 1)
            for name, harmonic in HARMONICS.items()
        }

    def share(self, harmonic: str, vectors: Array) -> Array:
        """How much of each vector transforms like the harmonic, from 0 to 1."""
        return _ratio(vectors, self._projectors[harmonic], self._norm)

    def own_share(self, vectors: Array) -> Array:
        """How much of each vector has the order parameter's symmetry and momentum."""
        own = np.outer(self._own, self._own)
        symmetric = _ratio(vectors, own * self._projectors[self._harmonic], self._norm)
        return symmetric * _ratio(vectors, self._periodic, np.eye(len(own)))

    def name(self, vector: Array) -> tuple[str, float]:
        """The simplest harmonic that holds most of the vector, and its share."""
        shares = {harmonic: float(self.share(harmonic, vector)) for harmonic in HARMONICS}
        found = next((name for name in shares if shares[name] > MOSTLY), "mixed")
        odd = np.linalg.norm(vector[:, self._odd]) > np.linalg.norm(vector[:, ~self._odd])
        return found + " odd" * bool(odd), shares.get(found, max(shares.values()))


def _ratio(vectors: Array, *matrices: Array) -> Array:
    part, whole = (np.sum(vectors @ m * vectors.conj(), axis=(-1, -2)).real for m in matrices)
    return part / np.where(whole > 0, whole, 1)


def _periodic_part(forms: Array, pattern: Array, method: Method) -> Array:
    """The projector on f_xy = pattern[x] h(δ). Only an open cluster mixes in other momenta."""
    if not method.open:
        return np.eye(len(forms))
    _, of_pair = _gaps(method, len(pattern))
    waves = (np.unique(of_pair)[:, None] == of_pair) * np.repeat(pattern, len(pattern))
    overlaps = waves @ forms.reshape(len(forms), len(of_pair)).T
    return overlaps.T / np.maximum(np.square(waves).sum(axis=1), 1e-9) @ overlaps


def _gaps(method: Method, rows: int) -> tuple[Array, Array]:
    """The distinct r_y − r_x, and which of them each pair (x, y) of the first `rows` has."""
    positions = method.cluster.positions
    return _distinct((positions - positions[:rows, None]).reshape(-1, positions.shape[1]))


def _unfolded(forms: Array, method: Method) -> tuple[Array, Array]:
    """The distances δ, and h[form, δ]. Equally short images of a periodic pair share its weight."""
    (gaps, of_pair), d = _gaps(method, forms.shape[1]), method.cluster.lattice.dimension
    shifts = np.zeros((1, d)) if method.open else stencil(d, 3) @ method.cluster.periods
    lengths = np.linalg.norm(gaps[:, None] + shifts, axis=-1)
    shortest = lengths < lengths.min(axis=1, keepdims=True) + 1e-6
    gap, shift = np.nonzero(shortest)
    spans, of_image = _distinct(gaps[gap] + shifts[shift])
    by_gap, shares = np.zeros((len(gaps), len(forms))), np.zeros((len(gaps), len(spans)))
    np.add.at(by_gap, of_pair, forms.reshape(len(forms), len(of_pair)).T)
    shares[gap, of_image] = 1 / shortest.sum(axis=1)[gap]
    return spans, by_gap.T @ shares


def _matches(first: Array, second: Array) -> tuple[Array, Array]:
    """The indices of the vectors that two sets share."""
    own, other = np.split(_distinct(np.vstack([first, second]))[1], 2)
    return np.intersect1d(own, other, return_indices=True)[1:]


def _distinct(vectors: Array) -> tuple[Array, Array]:
    _, first, index = np.unique(
        vectors.round(5) + 0, axis=0, return_index=True, return_inverse=True
    )
    return vectors[first], index.ravel()


def _projector(harmonic: Callable[[Array, Array, Array], Array], group: Array) -> Array:
    """The weight of each rotation in the projector on the representation that a harmonic spans."""
    d = group.shape[-1]
    probes = np.random.default_rng(0).normal(size=(12, d))

    def images(points: Array) -> Array:
        return harmonic(*np.pad(points @ group, ((0, 0), (0, 0), (0, 3 - d))).T).T

    inverse = np.linalg.pinv(images(probes), 1e-9)
    character = np.array([np.trace(images(probes @ rotation) @ inverse) for rotation in group])
    return character * character.max() / (character @ character or 1)
