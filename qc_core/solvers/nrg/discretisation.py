"""From a hybridisation function to the levels of a star, and from a star to a Wilson chain."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from qc_core.arrays import Array

TOP = 0.2  # the share of the bath's weight that lies above the mesh
FAINT = 1e-7  # a level is left out if its weight over its energy is this far below the largest
QUADRATURE = 32  # nodes of the mean over a unit of x
RIDGE = 0.03  # moving a level by a factor e costs as much as this relative miss of Γ
ROUNDS = 6


class Star(NamedTuple):
    """Γ(z) = Σ weights/(z − energies)."""

    energies: Array
    weights: Array

    def __call__(self, z: Array) -> Array:
        return 1 / (z[:, None] - self.energies) @ self.weights


def star(omega: Array, spectrum: Array, ratio: float, twist: float, count: int) -> Star:
    """Žitko and Pruschke's levels, `count` on each side. Their mean over twists is the spectrum.

    The mesh is ε(x) = top · ratio^(1 − x), and ∞ for x < 1. If W(ε) is the weight between 0 and ε,
    the level at x = twist + j has the weight W(ε(x)) − W(ε(x + 1)), and the energy E at which W(E)
    is the mean of W(ε) from x to x + 1. The last level takes all that is left.
    """
    half = len(omega) // 2
    nodes, sides = np.append(0, omega[half:]), (spectrum[half:], spectrum[half - 1 :: -1])
    middle = spectrum[half - 1 : half + 1].mean()
    below = [cumulative_trapezoid(np.append(middle, side), nodes, initial=0) for side in sides]
    both = below[0] + below[1]
    top = np.interp((1 - TOP) * both[-1], both, nodes)
    x = twist + np.arange(count + 1)
    start = np.maximum(x[:-1], 1)
    inside = start[:, None] + np.outer(x[1:] - start, (np.arange(QUADRATURE) + 0.5) / QUADRATURE)
    energies, weights = [], []
    for sign, total in zip((1, -1), below, strict=True):
        edges = np.append(total[-1], np.interp(top * ratio ** (1 - x[1:]), nodes, total))
        mean = np.interp(top * ratio ** (1 - inside), nodes, total).mean(axis=1)
        mean += (start - x[:-1]) * (total[-1] - mean)
        edges[-1], mean[-1] = 0, edges[-2] / 2
        energies.append(sign * np.interp(mean, total, nodes))
        weights.append(-np.diff(edges))
    energy, weight = np.concatenate(energies), np.concatenate(weights)
    height = weight / np.maximum(np.abs(energy), nodes[1])
    seen = height > FAINT * height.max()
    return Star(energy[seen], weight[seen])


def tuned(first: Star, z: Array, target: Array) -> Star:
    """Move the levels as little as will give Γ(z) = target on the imaginary axis.

    The bath on the real axis carries the broadening of Σ, and a coarse mesh misses its structure.
    Gauss-Newton steps on the logarithms of energies and weights undo both.
    """
    if not len(first.energies):
        return first

    def moved(logs: Array) -> Star:
        return Star(*(first * np.exp(logs.reshape(2, -1))))

    def misses(logs: Array) -> Array:
        miss = (moved(logs)(z) - target) / np.abs(target)
        return np.concatenate([miss.real, miss.imag, RIDGE * logs])

    logs = np.zeros(2 * len(first.energies))
    for _ in range(ROUNDS):
        energies, weights = moved(logs)
        poles = 1 / (z[:, None] - energies)
        slopes = (
            np.hstack([weights * energies * poles**2, weights * poles]) / np.abs(target)[:, None]
        )
        jacobian, miss = (
            np.vstack([slopes.real, slopes.imag, RIDGE * np.eye(len(logs))]),
            misses(logs),
        )
        step = np.linalg.solve(jacobian.T @ jacobian, -jacobian.T @ miss)
        step /= max(1, 2 * np.abs(step).max())
        logs = min(
            (logs + share * step for share in (1, 0.3, 0)), key=lambda x: np.sum(misses(x) ** 2)
        )
    return moved(logs)


def split(star: Star) -> tuple[Star, Star]:
    """The highest levels, as long as they lie above all the coupling that is left, and the rest.

    In a chain such a level would spread over several orbitals, with hoppings as large as its
    energy, and states would be discarded while these are still to come.
    """
    energies, weights = (x[np.argsort(-np.abs(star.energies))] for x in star)
    apart = np.abs(energies) > np.sqrt(np.cumsum(weights[::-1])[::-1])
    n = int(np.logical_and.accumulate(apart).sum())
    return Star(energies[:n], weights[:n]), Star(energies[n:], weights[n:])


def chain(star: Star) -> tuple[Array, Array]:
    """The level of each orbital and the hopping into it, by Lanczos's method."""
    n = len(star.energies)
    levels, hoppings, basis = np.zeros(n), np.zeros(n), np.zeros((n, n))
    vector = np.sqrt(star.weights)
    for j in range(n):
        for _ in range(2):  # once leaves too much round-off where the energies span decades
            vector = vector - basis @ vector @ basis
        hoppings[j] = np.linalg.norm(vector)
        if not hoppings[j]:
            return levels[:j], hoppings[:j]
        basis[j] = vector / hoppings[j]
        vector = star.energies * basis[j]
        levels[j] = vector @ basis[j]
    return levels, hoppings
