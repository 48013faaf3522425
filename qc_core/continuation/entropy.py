"""Minimise χ²/2 − αS over normalised weights p, and choose α.

With whitened data y and kernel K, χ² = |R p|², where R_kj = K_kj − y_k is `misfit`, and
S = −Σ_j p_j ln(p_j / m_j), where m is `model`. The minimum has p ∝ m exp(Rᵀu), and the few
`multipliers` u minimise the convex dual F(u) = α|u|²/2 + ln Σ_j m_j exp(Rᵀu)_j.
"""

from dataclasses import dataclass

import numpy as np

from qc_core.arrays import Array

ALPHA_STEP = 4.0
# How far χ² + k has risen above its plateau at the kink.
KINK_RISE = 1.4
MAX_NEWTON_STEPS = 60


@dataclass(frozen=True)
class Solution:
    """The minimum at one α; `chi2` is summed over the data."""

    alpha: float
    multipliers: Array
    weights: Array
    chi2: float


def solve_at_kink(misfit: Array, model: Array) -> Solution:
    """The solution at the α where χ²(α) leaves its plateau: a smaller α would only fit noise.

    The criterion is a ratio, so it survives error bars that are too small. Adding the number of
    data k to χ² gives a plateau also to data that have no noise.
    """
    path = _descend(misfit, model)
    height = np.log([solution.chi2 + len(misfit) for solution in path])
    kink = height.min() + np.log(KINK_RISE)
    below = int(np.argmax(height <= kink))
    if below == 0:
        return path[0]
    fraction = (kink - height[below]) / (height[below - 1] - height[below])
    alpha = path[below].alpha * ALPHA_STEP**fraction
    return solve(misfit, model, float(alpha), path[below].multipliers)


def _descend(misfit: Array, model: Array) -> list[Solution]:
    """Solutions from the default model down to the plateau, each started from the last."""
    alpha = max(float((misfit**2 @ model).sum()), 1.0)
    path = [solve(misfit, model, alpha, np.zeros(len(misfit)))]
    # No spectrum of entropy S lowers χ² by more than 2α|S|, so beyond this nothing is to gain.
    while path[-1].alpha > 1e-3 * (path[-1].chi2 + len(misfit)):
        path.append(solve(misfit, model, path[-1].alpha / ALPHA_STEP, path[-1].multipliers))
    return path


def solve(misfit: Array, model: Array, alpha: float, multipliers: Array) -> Solution:
    """Newton's method on the dual, from the given multipliers."""
    value, weights = _dual(misfit, model, alpha, multipliers)
    for _ in range(MAX_NEWTON_STEPS):
        step, gain = _newton_step(misfit, weights, alpha, multipliers)
        if alpha * gain < 1e-4:  # αF is in units of χ²
            break
        for length in 0.5 ** np.arange(30):
            trial = _dual(misfit, model, alpha, multipliers + length * step)
            if trial[0] < value - 0.1 * length * gain:
                break
        else:
            break  # rounding hides what is left to gain
        multipliers = multipliers + length * step
        value, weights = trial
    return Solution(alpha, multipliers, weights, float(((misfit @ weights) ** 2).sum()))


def _dual(misfit: Array, model: Array, alpha: float, multipliers: Array) -> tuple[float, Array]:
    """F(u), and the weights p(u)."""
    exponent = multipliers @ misfit
    largest = exponent.max()
    weights = model * np.exp(np.maximum(exponent - largest, -200))
    norm = weights.sum()
    return alpha * (multipliers @ multipliers) / 2 + largest + np.log(norm), weights / norm


def _newton_step(
    misfit: Array, weights: Array, alpha: float, multipliers: Array
) -> tuple[Array, float]:
    """The step −H⁻¹∇F, and the rate ∇F·H⁻¹∇F at which F falls along it."""
    residual = misfit @ weights
    gradient = alpha * multipliers + residual
    centred = misfit - residual[:, None]
    hessian = (centred * weights) @ centred.T + alpha * np.eye(len(misfit))
    step = -np.linalg.solve(hessian, gradient)
    return step, float(-gradient @ step)
