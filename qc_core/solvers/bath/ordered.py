"""The bath of an ordered state, by a descent from the normal bath of the same Γ.

    χ² = Σ_ω W(ω) (‖normal part of Γ − Γ_bath‖² + κ² ‖the rest‖²).

The bath thus follows a small order linearly, and is the normal state's when that vanishes. With
κ = 1 a poor bath could gain by an order of its own: splitting a level by ±δ mends the normal part
by up to twice what it spoils of the rest.

A strong order can move a level past μ, where the descent would not follow. So it also starts from
a fit of the high frequencies alone, at which Γ is linear in the levels.
"""

from dataclasses import replace

import numpy as np

from qc_core.arrays import Array, Ints
from qc_core.solvers.bath.discrete import Bath
from qc_core.solvers.bath.freedom import freedom
from qc_core.solvers.bath.normal import Normal, doubled
from qc_core.solvers.problem import ClusterProblem

EMPHASES = (2, 8, 32)  # κ; the next is tried if the bath makes up an order of its own
ABSENT = 1e-11  # a smaller share of Γ is round-off
SETTLED, MOST_STEPS = 1e-11, 400  # a step changes the fit by less than this share of Γ
STRONG = 0.2  # the share of Γ from which an order gets a second start
CLEARLY = 0.7  # that must cut χ to this, or near ties would alternate in the loop
FAR = 3  # where the high frequencies begin, in units of the largest level or V
ROUGH_STEPS = 15
FIRST_DAMPING, LEAST_DAMPING = 1e-4, 1e-14


class OrderedFit:
    """`chosen` are the indices of the frequencies to fit, and `weights` their W."""

    def __init__(
        self, bath: Bath, normal: Normal, problem: ClusterProblem, chosen: Ints, weights: Array
    ):
        self._bath, self._normal, self._problem = bath, normal, problem
        self._start = bath.nambu()
        self._z = 1j * problem.grid.omega[chosen, None, None]
        self._target = doubled(problem.structure, problem.hybridisation[:, chosen])
        metric = np.sqrt(weights)[:, None, None]
        self._metric = metric / np.linalg.norm(metric * self._target)

    def best(self) -> Bath:
        if (order := self._broken(self._target)) < ABSENT:
            return self._bath
        couplings, self._by_level = freedom(self._bath, self._normal, self._problem)
        self._by_coupling = np.kron(np.diag([1, -1]), couplings)
        for emphasis in EMPHASES:
            x = self._search(emphasis, order > STRONG)
            if self._broken(self._misfit(x)) <= order:
                change = np.tensordot(x[: len(couplings)], couplings, 1)
                added = np.tensordot(x[len(couplings) :], self._by_level, 1)
                return replace(self._bath, couplings=self._bath.couplings + change, order=added)
        return self._bath

    def _search(self, emphasis: float, twice: bool) -> Array:
        x, metric = np.zeros(len(self._by_coupling) + len(self._by_level)), self._metric
        if twice:
            reach = FAR * max(np.abs(part).max() for part in self._start)
            high = metric * (self._z.imag / (self._z.imag + reach)) ** 4
            far, _ = self._descend(x, high / np.linalg.norm(high * self._target), 1, ROUGH_STEPS)
            x, misfit = self._descend(x, metric, emphasis, ROUGH_STEPS)
            far, its_misfit = self._descend(far, metric, emphasis, ROUGH_STEPS)
            x = far if its_misfit < CLEARLY * misfit else x
        return self._descend(x, metric, emphasis, MOST_STEPS)[0]

    def _broken(self, f: Array) -> float:
        return float(np.linalg.norm(self._metric * self._normal.rest(f)))

    def _paths(self, x: Array) -> tuple[Array, Array]:
        """V (z − E)⁻¹ and V, after the changes x."""
        (couplings, levels), count = self._start, len(self._by_coupling)
        couplings = couplings + np.tensordot(x[:count], self._by_coupling, 1)
        energies, modes = np.linalg.eigh(levels + np.tensordot(x[count:], self._by_level, 1))
        return couplings @ modes / (self._z - energies) @ modes.T, couplings

    def _misfit(self, x: Array) -> Array:
        paths, couplings = self._paths(x)
        return paths @ couplings.T - self._target

    def _slopes(self, x: Array) -> Array:
        """The derivatives of `_misfit`, as [change, ω, i, j]."""
        paths, _ = self._paths(x)
        back = paths.swapaxes(1, 2)
        half = self._by_coupling[:, None] @ back
        return np.concatenate([half + half.swapaxes(2, 3), paths @ self._by_level[:, None] @ back])

    def _descend(self, x: Array, metric: Array, emphasis: float, steps: int) -> tuple[Array, float]:
        """Levenberg-Marquardt. SciPy's would wander along the rotations of the bath that leave Γ as
        it is, and stop when χ² no longer shows the change, which is too early for a weak order.
        """

        def weighted(f: Array) -> Array:
            f = metric * (f + (emphasis - 1) * self._normal.rest(f))
            return f.reshape(*f.shape[:-3], -1).view(float)

        residuals, damping = weighted(self._misfit(x)), FIRST_DAMPING
        for _ in range(steps):
            jacobian = weighted(self._slopes(x))
            curvatures, axes = np.linalg.eigh(jacobian @ jacobian.T)
            pulls = -(jacobian @ residuals) @ axes * (curvatures > LEAST_DAMPING * curvatures[-1])
            while True:
                step = axes @ (pulls / (np.abs(curvatures) + damping * curvatures[-1]))
                if np.linalg.norm(step @ jacobian) < SETTLED:
                    return x, float(np.linalg.norm(residuals))
                tried = weighted(self._misfit(x + step))
                if tried @ tried < (1 + 1e-13) * (residuals @ residuals):
                    break
                damping *= 5
            x, residuals, damping = x + step, tried, max(damping / 4, LEAST_DAMPING)
        return x, float(np.linalg.norm(residuals))
