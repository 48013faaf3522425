"""The Trotter product Tr (exp(−Δτ K) exp(−Δτ V))^L in the whole Fock space, without sampling."""

import numpy as np

from qc_core.arrays import nested
from qc_core.solvers.hirsch_fye.estimators import STEP
from tests.exact import Exact


class Trotter:
    """V = U Σ (n↑ − ½)(n↓ − ½) on the first `n` sites, and K is the rest of the Hamiltonian."""

    def __init__(self, hopping, n, U, mu, beta):
        self._free = Exact(hopping + np.diag(U / 2 * (np.arange(len(hopping)) < n)), 0, mu, beta)
        self._attractive = U < 0
        c = self._free.c[:, :n]
        up, down = np.swapaxes(c, -1, -2) @ c
        half = np.eye(len(self._free.levels)) / 2
        self._v, self._basis = np.linalg.eigh(U * ((up - half) @ (down - half)).sum(axis=0))
        self._c = self._basis.T @ c[0] @ self._basis
        self._double = self._basis.T @ up[0] @ down[0] @ self._basis

    def at(self, n_slices):
        """G_0y[l, y] from τ = 0⁺, and the double occupancy."""
        step = self._free.beta / n_slices
        half = np.exp(-step * self._v / 2)
        kinetic = (self._basis.T * np.exp(-step * self._free.levels)) @ self._basis
        factors, states = np.linalg.eigh(half[:, None] * kinetic * half)
        factors = np.abs(factors) / factors.max()
        powers = factors ** np.arange(n_slices + 1)[:, None]
        first = states.T @ (self._c[0] / half[:, None] * half) @ states
        second = states.T @ (self._c * half[:, None] / half) @ states
        green = -(powers[:0:-1] @ (first * second) * powers[:-1]).sum(axis=-1).T
        double = np.diag(states.T @ self._double @ states) @ powers[-1]
        return green / powers[-1].sum(), double / powers[-1].sum()

    def sums(self, slices):
        """As the solver would measure them without noise, if the `n` sites form a ring."""
        sums = {}
        for k, n_slices in enumerate(slices):
            green, double = self.at(n_slices)
            green = green[:, : len(self._c) // 2 + 1]
            green[0, 0] += 1
            own = dict.fromkeys(("weight", "unsigned", "count"), 1.0)
            own["doubles"] = double - self._attractive * green[0, 0]
            own["green"] = green[None]
            own["products"] = np.zeros((2, n_slices // 2 + 1, green.shape[1]))
            sums |= nested(STEP.format(k), {name: np.array([x, x]) for name, x in own.items()})
        return sums
