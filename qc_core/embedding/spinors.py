"""The electrons of each spin and each copy of the cluster, at any complex frequency.

Two things are known only through f(−z*)*: the electrons of spin down in Nambu's spinor, and a
neighbour that is the cluster's conjugate image. So functions here are [side, spin, z, class], with
the sides z and −z*. Where one side is enough, as on the imaginary axis, it stands for both.
"""

from collections.abc import Callable, Iterable

import numpy as np

from qc_core.arrays import Array
from qc_core.embedding.coarse_graining import CHUNK, Embedding
from qc_core.embedding.methods import Method
from qc_core.green.structure import Structure, invert

Function = Callable[[Array], Array]  # from z to [spin, z, class]


def spins_differ(embedding: Embedding) -> bool:
    return embedding.method.magnetic or bool(embedding.zeeman.any())


def sides(embedding: Embedding, z: Array) -> Array:
    """The frequencies as [side, z]."""
    neighbour = embedding.method.neighbour
    mirrored = embedding.structure.nambu and spins_differ(embedding)
    mirrored |= neighbour is not None and neighbour.conjugate
    return np.array([z, -z.conj()] if mirrored and z.real.any() else [z])


def energies(embedding: Embedding, mu: float, z: Array) -> Array:
    """The matrix z + μ, less the field's energy, for z[side, z]."""
    structure, shifted = embedding.structure, z[:, None] - embedding.zeeman[:, None]
    return shifted[..., None] * structure.identity + mu * structure.charge


def copies(method: Method, f: Array) -> Array:
    """G, or z + μ − Σ, of the cluster and of its neighbour, as [copy, side, ...]."""
    if (neighbour := method.neighbour) is None:
        return f[None]
    return np.array([f, neighbour(f[::-1] if neighbour.conjugate else f)])


def by_spin(embedding: Embedding, f: Array) -> Array:
    """From G or Σ as [side, spin, flavour, ...] to that of the electrons, as [spin, ...]."""
    if embedding.structure.nambu and spins_differ(embedding):
        return np.array([f[0, 0, 0], -f[-1, 0, 1].conj()])
    return f[0, :, 0]


def projected(embedding: Embedding, green: Array, weights: Array) -> Array:
    """Σ_copy Tr(P G) for real P, whose `shares` are `weights`[flavour, probe, copy, class].

    From `green`[side, ..., spin, z, class] to [spin, ..., z, probe].
    """
    both = copies(embedding.method, green)
    return by_spin(embedding, np.einsum("cs...pzk,fmck->spf...zm", both, weights, optimize=True))


def shares(structure: Structure, matrices: Array, flavour: int = 0) -> Array:
    """w[..., class] with Tr(P f) = w·f, where P[..., site, site] acts on electrons or on holes."""
    n = structure.cluster_size
    margins = (flavour * n, structure.n_sites - (flavour + 1) * n)
    whole = np.pad(matrices, [*(matrices.ndim - 2) * [(0, 0)], margins, margins])
    return structure.from_sites(whole) * structure.multiplicity


def with_sources(method: Method, sources: Iterable[float], k: Array) -> Array:
    """t(k̃) − Σ_i h_i O_i as the lattice's blocks [spin, k̃, K, a, b]. One spin may serve both."""
    terms = (h * method.operator(o, k) for h, o in zip(sources, method.orders, strict=False) if h)
    return method.hopping(k)[None] - sum(terms)


def inverse_cumulant(embedding: Embedding, mu: float, sigma: Function, z: Array) -> Array:
    """z + μ − Σ as the lattice's blocks, [side, spin, z, K, a, b]."""
    both = sides(embedding, z)
    local = energies(embedding, mu, both) - np.array([sigma(side) for side in both])
    return embedding.method.spread(*copies(embedding.method, local))


def coarse_grained(
    embedding: Embedding, mu: float, sigma: Function, z: Array, damping: float
) -> Array:
    """Ḡ, summed over k̃ that suit poles `damping` off the real axis."""
    method = embedding.method
    rule, local = method.rule(damping, method.rotations), inverse_cumulant(embedding, mu, sigma, z)
    step, total = max(1, CHUNK // local.size), 0 * local
    for k in (slice(start, start + step) for start in range(0, len(rule.weights), step)):
        hopping = with_sources(method, embedding.sources, rule.points[k]).swapaxes(0, 1)
        total += np.tensordot(rule.weights[k], invert(local - hopping[:, None, :, None]), 1)
    return method.gathered(total)
