"""Second order in the bath's lines: iterated perturbation theory, at any filling.

    Σ = U n + (Σ₂[𝒢₀]⁻¹ − B)⁻¹,    𝒢₀ = (𝒢⁻¹ − s)⁻¹,    B = (U(1 − n) − s) / U² n(1 − n)

n is the occupation of the opposite spin, and s and B are diagonal in the sites. The shifts s give
𝒢₀ the occupations of G, which makes the first moment of Σ exact. B makes the atom exact, changes
nothing below third order, and keeps Σ causal. At particle-hole symmetry s = U/2 and B = 0.
"""

from functools import cache

import numpy as np

from qc_core.arrays import Array
from qc_core.green.compact import backwards
from qc_core.green.structure import invert, product
from qc_core.solvers.diagrams.equations import Equations, Evaluation
from qc_core.solvers.diagrams.second_order import first_order, second_order
from qc_core.solvers.problem import ClusterProblem

GAPPED = 0.01  # a smaller dn/ds, in inverse energy scales, marks a gap
FAR = 0.1  # a shift beyond Hartree's, in units of U
LEAST_VARIANCE = 1e-9  # n(1 − n), below which Σ₂ is round-off


class Bare(Equations):
    """The unknowns are the shifts, for each spin and class of sites."""

    def __init__(self, problem: ClusterProblem):
        super().__init__(problem)
        self._local = np.flatnonzero(self.structure.identity)
        classes = self.structure.pair_class
        self._rows = classes[self.structure.representatives[0, self._local]]
        self._members = classes.diagonal()[:, None] == self._local

    def start(self) -> Array:
        return np.ravel(self._hartree[:, 0, self._local].real - self.mu) / self._scale

    def __call__(self, x: Array) -> Evaluation:
        """x holds s − μ, since an isolated cluster moves μ."""
        problem, structure, U = self.problem, self.structure, self.problem.U
        level = self._levels(x)
        bare = self.times.times(problem.green(level[:, None] + problem.mu * structure.identity))
        n = first_order(structure, bare)
        second = self.times.to_fermions @ second_order(structure, bare)

        @cache
        def sigma_at(mu: float) -> Evaluation:
            pole = (U * (1 - n) - level - mu) * structure.identity
            b = structure.to_distinct(pole / np.maximum(n * (1 - n), LEAST_VARIANCE))[:, None]
            blocks = structure.to_distinct(second)
            whole = product(blocks, invert(np.eye(structure.block_size) - product(b, blocks)))
            return Evaluation(np.zeros(0), n, U**2 * structure.from_distinct(whole))

        lines = self._filled(lambda mu: self.sigma(sigma_at(mu)))
        step = self._newton_step(bare, lines, beyond := level + self.mu - U * n)
        following = self._levels(x + step.ravel() / self._scale)[:, self._local]
        residual = following.ravel() / self._scale - x
        return sigma_at(self.mu)._replace(residual=residual, doubt=self._doubt(beyond))

    def _doubt(self, beyond: Array) -> str:
        """Discrete levels fill in steps, so a slight mismatch of n can pull one of them to μ."""
        problem, shift = self.problem, np.abs(beyond[:, self._local]).max()
        discrete = problem.isolated and problem.hopping[:, self.structure.identity == 0].any()
        if not (discrete and shift > FAR * abs(problem.U) + 1e-6 * self._scale):
            return ""
        return (
            f"the bare lines are shifted by {shift:.2g} beyond Hartree's term, which on an "
            "isolated cluster is not to be trusted; compare with propagator: dressed"
        )

    def _levels(self, x: Array) -> Array:
        """s − μ as [spin, class], with the problem's symmetry."""
        problem, level = self.problem, np.zeros(self.problem.hopping.shape)
        level[:, self._local] = self._scale * x.reshape(len(level), -1)
        centre = problem.hartree - problem.mu * self.structure.identity
        return problem.symmetrised(level[:, None], centre)[:, 0]

    def _newton_step(self, bare: Array, lines: Array, beyond: Array) -> Array:
        """The change of s that would give 𝒢₀ the occupations of these `lines`.

        Deep in a gap every s does. There what lies `beyond` Hartree's shift is drawn to 0.
        """
        bubble = self.times.integral @ (-bare * backwards(bare))
        response = bubble[:, self._rows] @ self._members
        pull = np.exp(-np.abs(response.sum(axis=-1)) * self._scale / GAPPED) / self._scale
        excess = (lines - bare)[:, -1, self._local] - pull * beyond[:, self._local]
        response += pull[..., None] * np.eye(len(self._local))
        return np.linalg.solve(response, excess[..., None])
