"""From the bins of one solution to Σ and its noise."""

from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.green.structure import invert
from qc_core.solvers.problem import ClusterProblem, largest_part


class NoisySigma(NamedTuple):
    sigma: Array
    noise: float  # these two as in a `Sample`
    relative_noise: float


def mean_and_scatter(binned: Array, weights: Array) -> tuple[Array, Array]:
    """The mean of signed sums [bin, ...], and each bin's share d_b of its covariance Σ d_b d_bᵀ."""
    # Signs can cancel exactly. The sample then has no weight, and its values do not matter.
    weight, n_bins = weights.sum() or 1, len(weights)
    mean = binned.sum(axis=0) / weight
    scatter = (binned - np.multiply.outer(weights, mean)) / weight
    return mean, scatter * np.sqrt(n_bins / (n_bins - 1))


def dyson(problem: ClusterProblem, green: Array, scatter: Array) -> NoisySigma:
    """Σ = 𝒢⁻¹ − G⁻¹, on as many frequencies as `green` has."""
    structure = problem.structure
    inverse = invert(structure.to_blocks(green))
    relative = inverse @ structure.to_blocks(scatter)  # G⁻¹ δG
    # Inverting a noisy G overshoots by ⟨G⁻¹ δG G⁻¹ δG G⁻¹⟩, which would not average away.
    unbiased = inverse - (relative @ relative).sum(axis=0) @ inverse
    return NoisySigma(
        problem.inverse_weiss[:, : green.shape[1]] - structure.from_blocks(unbiased),
        # A run too short to have met the interaction has no scatter, but is not exact.
        largest_part(_spread(relative[:, :, 0] @ inverse[:, 0])) or 1e-300 * abs(problem.U),
        float(np.abs(_spread(relative[:, :, 0])).max()),
    )


def on_site(problem: ClusterProblem, up: Array, down: Array, pair: Array | None) -> Array:
    """⟨c†c⟩ within each site as [spin, class], with the problem's symmetry."""
    structure = problem.structure
    if pair is not None:
        matrices = [np.block([[np.diag(up), np.diag(pair)], [np.diag(pair), np.diag(1 - down)]])]
    else:
        spins = [up, down] if len(problem.hopping) == 2 else [(up + down) / 2]
        matrices = list(map(np.diag, spins))
    n = structure.from_sites(np.array(matrices))
    return problem.symmetrised(n[:, None], structure.identity / 2)[:, 0]


def _spread(deviations: Array) -> Array:
    return np.linalg.norm(deviations.real, axis=0) + 1j * np.linalg.norm(deviations.imag, axis=0)
