"""The cluster's Dyson equation with a Σ made of its own G, as the zero of a function."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from qc_core.arrays import Array
from qc_core.green.compact import Compact
from qc_core.solvers.diagrams.ladders import Ladders
from qc_core.solvers.diagrams.second_order import first_order, second_order
from qc_core.solvers.problem import ClusterProblem

FIRST_STONER, LEAST_STONER = 0.8, 1e-3
WEIGHT = 0.1  # of the Stoner factor among the unknowns
DENSITY_TOLERANCE = 3e-8  # within it μ stays, since in a gap it would wander for ever


class Evaluation(NamedTuple):
    residual: Array
    static: Array  # the first order of Σ/U, [spin, class]
    dynamic: Array  # the rest of Σ, [spin, ω, class]
    ladders: Ladders | None = None
    coupling: float = 0  # the U of the ladders
    doubt: str = ""


class Equations(ABC):
    """The unknowns are a real vector without a unit. An isolated cluster also finds its `mu`."""

    def __init__(self, problem: ClusterProblem):
        self.problem, self.mu = problem, problem.mu
        self.structure, self.times = problem.structure, Compact.of(problem.grid)
        self.seeks_mu = problem.isolated and problem.density is not None
        self._scale, self._shape = problem.grid.energy_scale, problem.hybridisation.shape

    @abstractmethod
    def start(self) -> Array: ...

    @abstractmethod
    def __call__(self, x: Array) -> Evaluation: ...

    def sigma(self, found: Evaluation) -> Array:
        problem = self.problem
        whole = problem.U * found.static[:, None] + found.dynamic
        return problem.symmetrised(whole, problem.hartree)

    def green(self, sigma: Array) -> Array:
        """At the present `mu`."""
        return self.problem.green(sigma - (self.mu - self.problem.mu) * self.structure.charge)

    def _filled(self, sigma: Callable[[float], Array]) -> Array:
        """The lines G(τ) of `sigma`(μ), after an isolated cluster has moved μ to its density."""
        problem, structure = self.problem, self.structure

        @cache
        def lines(mu: float) -> Array:
            return self.times.times(problem.green(sigma(mu) - (mu - problem.mu) * structure.charge))

        def excess(mu: float) -> float:
            filled = -2 * structure.trace(lines(mu)[:, -1], structure.charge).mean()
            return filled + structure.nambu - problem.density

        if self.seeks_mu and abs(excess(self.mu)) > DENSITY_TOLERANCE:
            near, step = self.mu, -2 * self._scale * excess(self.mu)
            while excess(near + step) * excess(near) > 0 and abs(step) < 4 * self._scale:
                near, step = near + step, 3 * step
            if excess(near + step) * excess(near) <= 0:
                self.mu = brentq(excess, near, near + step, xtol=1e-14 * self._scale)
        return lines(self.mu)

    @property
    def _hartree(self) -> Array:
        problem = self.problem
        constant = problem.hartree * (1 if problem.density is None else problem.density)
        return np.full(self._shape, constant, complex)


class Dressed(Equations):
    """Second order in G. The unknown is Σ."""

    def start(self) -> Array:
        return self._flat(self._hartree)

    def __call__(self, x: Array) -> Evaluation:
        found = self._of_lines(self._lines(x))
        return found._replace(residual=self._flat(self.sigma(found)) - x)

    def _of_lines(self, lines: Array, coupling: float | None = None) -> Evaluation:
        U = self.problem.U if coupling is None else coupling
        dynamic = self.times.to_fermions @ (U**2 * second_order(self.structure, lines))
        return Evaluation(np.zeros(0), first_order(self.structure, lines), dynamic)

    def _lines(self, x: Array) -> Array:
        sigma = x.view(complex).reshape(self._shape) / self._metric
        return self._filled(lambda _: sigma)

    def _flat(self, sigma: Array) -> Array:
        return np.ravel(sigma * self._metric).view(float)

    @cached_property
    def _metric(self) -> Array:
        """The constant of Σ stands at every frequency, so the higher ones count less."""
        structure, omega = self.structure, self.problem.grid.omega
        weights = omega[0] / omega[:, None] * structure.multiplicity / structure.n_sites
        return np.sqrt(weights) / self._scale


class Exchange(Dressed):
    """FLEX. Beside Σ, its Stoner factor α is an unknown, as ln α/(1 − α).

    The diagrams are summed at the interaction that gives the present G this α, which is below 1
    whatever the iteration tries. α moves until that interaction is U. Unlike the map at a fixed U,
    this one stays gentle however near α comes to 1.
    """

    def __init__(self, problem: ClusterProblem, pairs: bool):
        super().__init__(problem)
        self._pairs = pairs

    def start(self) -> Array:
        x = super().start()
        _, factor = self._ladders(self._lines(x))
        return np.append(x, logit(min(factor, FIRST_STONER)) * WEIGHT)

    def __call__(self, x: Array) -> Evaluation:
        lines, alpha = self._lines(x[:-1]), expit(x[-1] / WEIGHT)
        ladders, factor = self._ladders(lines)
        coupling = self.problem.U * alpha / factor
        found = self._of_lines(lines, coupling)
        further = self.times.to_fermions @ ladders.beyond_second_order(coupling)
        found = found._replace(dynamic=found.dynamic + further, ladders=ladders, coupling=coupling)
        # ln U grows with this unknown as 1 − α, plus what Σ takes from the bubbles.
        push = WEIGHT * np.log(factor / alpha) / (1.2 - alpha)
        change = self._flat(self.sigma(found)) - x[:-1]
        return found._replace(residual=np.append(change, push))

    def _ladders(self, lines: Array) -> tuple[Ladders, float]:
        ladders = Ladders(self.structure, self.times, lines, self._pairs)
        return ladders, max(ladders.stoner_factor(self.problem.U), LEAST_STONER)
