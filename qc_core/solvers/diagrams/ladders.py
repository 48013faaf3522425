"""The ladders of the fluctuation-exchange approximation, as matrices over the cluster's sites.

    P_σσ′(τ) = −G_σ(τ) G_σ′(−τ)    and    Π(τ) = G↑(τ) G↓(τ),    element by element, sum to

    longitudinal    L_σ = U² P_−σ−σ (1 − U² P_σσ P_−σ−σ)⁻¹
    transverse      W_σ = U² P_σ−σ (1 − U P_σ−σ)⁻¹
    pair            V = U² Π (1 + U Π)⁻¹

and Σ_σ(τ) = L_σ G_σ(τ) + W_σ G_−σ(τ) − V G_−σ(−τ). Each term holds the diagram of second order,
which is counted once.
"""

from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.green.compact import Compact, backwards
from qc_core.green.structure import Structure, invert, product


class Channels(NamedTuple):
    """Blocks [spin, ν, K, a, b]."""

    longitudinal: Array
    transverse: Array
    pair: Array


class Ladders:
    """Without `pairs`, V is 0."""

    def __init__(self, structure: Structure, times: Compact, lines: Array, pairs: bool):
        self.structure, self.times, self.lines, self.pairs = structure, times, lines, pairs

        def blocks(f: Array) -> Array:
            return structure.to_distinct(times.to_bosons @ f)

        same = blocks(-lines * backwards(lines))
        opposite = blocks(-lines * backwards(lines[::-1])) if len(lines) > 1 else same
        self.bubbles = Channels(same, opposite, blocks(pairs * lines[:1] * lines[-1:]))

    def stoner_factor(self, U: float) -> float:
        """The largest ratio of successive rungs in a static ladder. At 1 that ladder diverges."""
        same, opposite, pair = (f[:, 0] for f in self.bubbles)
        squares = np.linalg.eigvals(product(same[0], same[-1])).real
        others = np.linalg.eigvalsh(U * opposite[0] if U > 0 else -U * pair[0])
        return float(max(abs(U) * np.sqrt(max(squares.max(), 0)), others.max()))

    def summed(self, U: float) -> Channels:
        (same, opposite, pair), one = self.bubbles, np.eye(self.structure.block_size)
        return Channels(
            U**2 * product(same[::-1], invert(one - U**2 * product(same, same[::-1]))),
            U**2 * product(opposite, invert(one - U * opposite)),
            U**2 * product(pair, invert(one + U * pair)),
        )

    def beyond_second_order(self, U: float) -> Array:
        """That part of Σ(τ)."""
        same, opposite, pair = self.bubbles
        longitudinal, transverse, ladder = (
            (self.times.from_bosons @ self.structure.from_distinct(whole - U**2 * first)).real
            for whole, first in zip(self.summed(U), (same[::-1], opposite, pair), strict=True)
        )
        lines = self.lines
        return longitudinal * lines + transverse * lines[::-1] - ladder * backwards(lines[::-1])
