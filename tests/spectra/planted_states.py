"""Noisy solutions of ordered states whose Σ is known on the real axis."""

import numpy as np
import xarray as xr

from qc_core.campaign.stages.common import embedding_of
from qc_core.campaign.storage import stamp
from qc_core.green.images import symmetric_part
from qc_core.green.poles import Poles

BINS = 40
OMEGA = np.linspace(-8, 8, 800)


def _residues(size):
    """A Fermi liquid's continuum, and the retarded half of an order whose Σ is `size` at ω = 0."""
    weight = OMEGA**4 / (1 + OMEGA**4) * np.exp(-(OMEGA**2) / 12)
    weight *= 2 / weight.sum()
    retarded = np.sign(OMEGA) * weight * (np.abs(OMEGA) < 3)
    return weight, retarded * size / 2 / np.sum(retarded / OMEGA)


def functions(z, size):
    """The normal part of Σ, and the largest element of the order's part."""
    normal, retarded = np.array(_residues(size)) @ (1 / (z - OMEGA[:, None]))
    return normal, retarded - size / 2


def self_energy(embedding, size):
    structure, order = embedding.structure, embedding.cluster_operators[0]
    order = order / np.abs(structure.to_blocks(order)).max()
    weight, retarded = _residues(size)
    residues = np.outer(weight, structure.identity) + retarded[:, None] * order[:, None]
    return Poles(-size / 2 * order, OMEGA, residues)


def smeared(spectral, z):
    """The Cauchy transform, which is the spectrum at the resolution Im z."""
    omega = spectral.omega.values
    return np.trapezoid(spectral.values[..., None, :] / (z[:, None] - omega), omega)


def solution(point, sigma, noise, seed=0):
    """G has the standard error `noise` at low frequencies, and Σ what follows from it."""
    embedding, mu = embedding_of(point), point.model.mu
    grid, structure = embedding.grid, embedding.structure
    exact = sigma(1j * grid.omega)
    green = embedding.green(mu, exact)
    moves = np.random.default_rng(seed).normal(size=(BINS, *green.shape, 2)) @ [1, 1j]
    measured = grid.omega < grid.omega[grid.n_solved]
    moves *= (noise * np.sqrt(BINS) * measured / (1 + grid.omega**2))[:, None]
    moves = symmetric_part(moves, embedding.method.images(False, False))
    dims = ("bin", "spin", "omega_n", "pair")
    found = {
        "bin_weight": ("bin", np.ones(BINS)),
        "bin_mu": ("bin", np.full(BINS, mu)),
        "bin_green": (dims, green + moves),
        "bin_sigma": (dims, exact + structure.sandwich(structure.inverse(green), moves)),
        "mu": mu,
        "density": embedding.density(green),
    }
    attrs = {"status": "converged", "energy_scale": grid.energy_scale}
    return stamp(xr.Dataset(found, attrs=attrs), point)
