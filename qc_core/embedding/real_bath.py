"""The bath on the real axis: Γ(ω) = ω + μ − t_c − Σ(ω) − Ḡ(ω)⁻¹.

Where no density of states serves, Ḡ is a sum over k̃. Those cannot resolve a pole that is nearer to
the axis than some η. There Γ is taken as 2Γ(ω + iη) − Γ(ω + 2iη), as in real_axis.py: that smooths
the bands, but not Σ, and leaves almost no weight in a gap.
"""

from dataclasses import replace

import numpy as np

from qc_core.arrays import Array
from qc_core.embedding.coarse_graining import Embedding
from qc_core.embedding.patch_dos import patch_dos, patch_points
from qc_core.embedding.spinors import coarse_grained, energies, inverse_cumulant, with_sources
from qc_core.green.real_grid import Retarded
from qc_core.green.structure import Structure

ETA = {1: 0.004, 2: 0.025, 3: 0.05}  # in half bandwidths, by the dimension
# The k̃ are chosen for poles this many times farther off, which leaves an error near 10⁻³.
THRIFT = {1: 1.5, 2: 4, 3: 4}
INFINITESIMAL = 1e-9  # in energy scales
RUNGS = 6


class RealBath:
    """It remembers the k̃ of each frequency, so that a loop near its end sees a smooth map."""

    def __init__(self) -> None:
        self._rungs: Array | None = None

    def __call__(self, embedding: Embedding, mu: float, sigma: Retarded, z: Array) -> Array:
        """Γ[spin, z, class]. It is causal, since Σ is first made so."""
        method = embedding.method
        if not (method.embedded and method.cluster.lattice.half_bandwidth):
            return np.zeros_like(sigma(z))
        sigma = made_causal(embedding.structure, sigma)
        z = z + 1j * INFINITESIMAL * embedding.grid.energy_scale
        hopping = with_sources(method, embedding.sources, patch_points(method, 32))
        local = inverse_cumulant(embedding, mu, sigma, z)[0]
        if (dos := patch_dos(method)) and (offset := dos.offset(hopping)) is not None:
            green = method.gathered(dos.green(local - offset[:, None]))
            bath = _bath(embedding, mu, sigma, z, green)
        else:
            bath = self._summed(embedding, mu, sigma, z, _clearance(local, hopping))
        return _causal(embedding.structure, bath)

    def _summed(
        self, embedding: Embedding, mu: float, sigma: Retarded, z: Array, clearance: Array
    ) -> Array:
        lattice = embedding.method.cluster.lattice
        least = ETA[lattice.dimension] * lattice.half_bandwidth
        eta = np.maximum(least - clearance, 0)
        wanted = np.clip(np.log2(np.maximum(clearance / least, 1)), 0, RUNGS)
        rungs = np.floor(wanted)
        if self._rungs is not None and len(self._rungs) == len(z):
            rungs = np.where(np.abs(wanted - self._rungs - 0.5) < 0.7, self._rungs, rungs)
        self._rungs = rungs

        def at(z: Array, rung: float) -> Array:
            damping = THRIFT[lattice.dimension] * least * 2**rung
            green = coarse_grained(embedding, mu, sigma, z, damping)[0]
            return _bath(embedding, mu, sigma, z, green)

        bath = np.zeros_like(sigma(z))
        for rung in np.unique(rungs):
            own = rungs == rung
            bath[:, own] = at((z + 1j * eta)[own], rung)
            if (own := own & (eta > 0)).any():
                bath[:, own] = 2 * bath[:, own] - at((z + 2j * eta)[own], rung)
        return bath


def lattice_green(embedding: Embedding, mu: float, sigma: Retarded, z: Array) -> Array:
    """Ḡ[spin, z, class]. The imaginary part of z broadens the bands, and leaves Σ as it is."""
    sigma = made_causal(embedding.structure, sigma)
    bath = RealBath()(embedding, mu, sigma, z)
    return embedding.structure.inverse(_inverse_local(embedding, mu, sigma, z) - bath)


def _inverse_local(embedding: Embedding, mu: float, sigma: Retarded, z: Array) -> Array:
    """z + μ − t_c − Σ."""
    level = embedding.cluster_level - embedding.zeeman[:, None] * embedding.structure.identity
    return energies(embedding, mu, z[None])[0] - level[:, None] - sigma(z)


def made_causal(structure: Structure, sigma: Retarded) -> Retarded:
    return replace(sigma, values=_causal(structure, sigma.values))


def _causal(structure: Structure, f: Array) -> Array:
    """The nearest function whose imaginary part has no positive eigenvalue."""
    levels, vectors = np.linalg.eigh(structure.to_blocks(f.imag))
    excess = vectors * np.maximum(levels, 0)[..., None, :] @ vectors.conj().swapaxes(-1, -2)
    return f - 1j * structure.from_blocks(excess).real


def _bath(embedding: Embedding, mu: float, sigma: Retarded, z: Array, green: Array) -> Array:
    return _inverse_local(embedding, mu, sigma, z) - embedding.structure.inverse(green)


def _clearance(local: Array, hopping: Array) -> Array:
    """For each z, how far M − t(k̃) is from singular at least: by damping, or outside the band."""
    damping = np.linalg.eigvalsh((local - local.conj().swapaxes(-1, -2)) / 2j)[..., 0]
    reach = 1.2 * np.linalg.norm(hopping, 2, axis=(-2, -1)).max()  # a few k̃ miss the very edge
    outside = np.linalg.svd(local, compute_uv=False)[..., -1] - reach
    return np.maximum(damping, outside).min(axis=(0, 2))
