"""Variants of a solution: fits to resampled data, each with another default model and α.

Noise is the smaller part of the error. The larger is structure that the data cannot see, for
which the default model stands in. So each variant's model is multiplied by a random function
exp(f(ω)), and the fit removes as much of f as the data rule out.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qc_core.arrays import Array
from qc_core.continuation.alpha import at_kink, error_scale, solve_near
from qc_core.continuation.entropy import Solution
from qc_core.continuation.grid import cell_widths
from qc_core.continuation.inversion import Inversion
from qc_core.continuation.models import mean_and_variance
from qc_core.continuation.noise import Reduced
from qc_core.continuation.spectrum import VARIANTS

# These were chosen so that 2σ holds the true weight of 95% of frequency windows, on other seeds
# than the one that benchmarks/continuation.py reports.
ROUGHNESS, MOST_ROUGHNESS = 0.3, 2.4  # the root mean square of f where A is high, and where it is 0
WAVENUMBERS = np.geomspace(2, 24, 24)  # of f, in asinh(ω / the spectrum's width)
ALPHA_FACTORS = np.geomspace(0.05, 1.5, VARIANTS)  # relative to the kink


def variants(inversion: Inversion, path: list[Solution]) -> Iterator[Array]:
    """The weights of each variant. Every second one forgets all of the model but its moments."""
    problem = inversion.problem
    alpha, weights = at_kink(problem, path)
    models = problem.log_model, inversion.with_moments_of(weights).problem.log_model
    noises = error_scale(path) * _noises(inversion.reduced)
    functions = _roughness(inversion, weights) * _random_functions(inversion, weights)
    for v, factor in enumerate(ALPHA_FACTORS):
        other = replace(
            problem, values=problem.values + noises[v], log_model=models[v % 2] + functions[v]
        )
        yield solve_near(other, path, factor * alpha).weights


def resampled(deviations: Array) -> Array:
    """Each variant's draw of the bins' noise. It weighs them alike in every function."""
    bins = np.random.default_rng(1).normal(size=(len(deviations), VARIANTS))
    return np.tensordot(bins, deviations, (0, 0))


def _noises(data: Reduced) -> Array:
    other = np.random.default_rng(2).normal(size=(len(data.other_noise), VARIANTS))
    return resampled(data.deviations) + other.T @ data.other_noise


def _roughness(inversion: Inversion, weights: Array) -> Array:
    """As for counts, the relative uncertainty of a small A grows as 1/√A."""
    trace = inversion.trace(weights)
    height = trace / cell_widths(inversion.omega)
    height /= np.average(height, weights=trace)
    return ROUGHNESS * np.sqrt((height + 1) / (height + (ROUGHNESS / MOST_ROUGHNESS) ** 2))


def _random_functions(inversion: Inversion, weights: Array) -> Array:
    """Smooth f[variant, component, ω] of unit variance."""
    omega, data = inversion.omega, inversion.data
    width = np.sqrt(mean_and_variance(omega, inversion.trace(weights))[1])
    phases = WAVENUMBERS[:, None] * np.arcsinh(omega / max(width, np.diff(omega).min()))
    sizes = np.sqrt(1 / WAVENUMBERS / np.sum(1 / WAVENUMBERS))[:, None]
    second = np.cos(phases) if data.is_even else np.sin(phases)
    waves = np.concatenate([sizes * np.cos(phases), sizes * second])
    draws = np.random.default_rng(3).normal(size=(len(weights), VARIANTS, len(waves)))
    return (draws @ waves).swapaxes(0, 1)
