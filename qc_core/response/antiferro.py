"""The antiferromagnetic susceptibility of a solved cluster, with its errors."""

import numpy as np

from qc_core.arrays import Array
from qc_core.embedding.coarse_graining import Embedding
from qc_core.embedding.filling import Hubbard
from qc_core.green.bins import Bins, Estimate, Values
from qc_core.green.two_particle import SpinChannel
from qc_core.response import bethe_salpeter
from qc_core.response.bubbles import Bubbles

JACKKNIFE_BINS = 48


class Antiferro:
    """`channel` tells the solver what to measure, and `estimate` turns its bins into χ and λ."""

    def __init__(self, embedding: Embedding, model: Hubbard, n_frequencies: int | None = None):
        cluster, grid = embedding.method.cluster, embedding.grid
        lattice = cluster.lattice
        if not (cluster.bipartite or (cluster.n_sites == 1 and lattice.bipartite)):
            raise ValueError(f"the cluster {cluster.name} has no two sublattices for antiferro")
        n_frequencies = n_frequencies or max(4, round(grid.n_solved / 4))
        signs = lattice.sublattice_signs(cluster.sites)
        self.channel = SpinChannel(embedding.structure, signs, n_frequencies)
        # Particle-hole symmetry makes the bilinears that are odd in frequency another channel.
        self._even = model.centred and embedding.method.particle_hole is not None
        alternates = cluster.n_sites == 1 and embedding.method.embedded
        self._bubbles = Bubbles(embedding, self.channel, lattice.antiferro_momentum * alternates)

    def response(self, means: Values, n_frequencies: int | None = None) -> Array:
        """(1/χ, λ) from mean values. Unlike χ, 1/χ passes smoothly through a transition."""
        mu, sigma = float(means["mu"]), means["sigma"]
        matrices = (
            means["susceptibility"] / means["susceptibility_norm"],
            self._bubbles.cluster(mu, sigma),
            self._bubbles.lattice(mu, sigma),
        )
        box = self.channel.within(n_frequencies or self.channel.n_frequencies, self._even)
        chi, eigenvalue = bethe_salpeter.solve(*(m[np.ix_(box, box)] for m in matrices))
        return np.array([1 / chi, eigenvalue])

    def estimate(self, bins: Bins) -> Estimate:
        """(1/χ, λ), with statistical errors."""
        return self.needed(bins).merged(JACKKNIFE_BINS).jackknife(self.response)

    def box_error(self, bins: Bins) -> Array:
        """What a larger frequency box would add, from a smaller one and the law 1/size³."""
        means = {name: bins.mean(name) for name in self.needed(bins).values}
        full = self.channel.n_frequencies
        part = round(0.7 * full)
        return np.abs(self.response(means) - self.response(means, part)) / ((full / part) ** 3 - 1)

    @staticmethod
    def needed(bins: Bins) -> Bins:
        """The part of the bins that the response depends on."""
        return bins.only("mu", "sigma", "susceptibility", "susceptibility_norm")
