"""Full diagonalisation of small Hubbard clusters, sharing no code with the package."""

from functools import reduce

import numpy as np


class Exact:
    """H = Σ hopping[σ]_ij c†c + U Σ n↑n↓ − μN, in the whole Fock space."""

    def __init__(self, hopping, U, mu, beta):
        self.n = n = np.shape(hopping)[-1]
        hopping = np.broadcast_to(hopping, (2, n, n))
        lower, string, unit = np.array([[0.0, 1], [0, 0]]), np.diag([1.0, -1]), np.eye(2)
        modes = [[string] * m + [lower] + [unit] * (2 * n - m - 1) for m in range(2 * n)]
        c = np.array([reduce(np.kron, mode) for mode in modes]).reshape(2, n, 4**n, 4**n)
        number = np.swapaxes(c, -1, -2) @ c
        kinetic = sum(hopping[s, i, j] * c[s, i].T @ c[s, j] for s, i, j in np.ndindex(2, n, n))
        double = (number[0] @ number[1]).sum(axis=0)
        levels, states = np.linalg.eigh(kinetic + U * double - mu * number.sum(axis=(0, 1)))
        self.beta, self.levels = beta, levels - levels[0]
        self.p = np.exp(-beta * self.levels) / np.exp(-beta * self.levels).sum()
        self.c, number = states.T @ c @ states, states.T @ number @ states
        self.moment = number[0] - number[1]
        self.density = self.mean(number.sum(axis=(0, 1))) / n
        self.double_occupancy = self.mean(states.T @ double @ states) / n
        self.energy = self.mean(states.T @ kinetic @ states) / n + U * self.double_occupancy

    def mean(self, operator):
        return np.diagonal(operator, axis1=-1, axis2=-2) @ self.p

    def green(self, omega, spin=0):
        """G[ω, i, j]."""
        c = self.c[spin].reshape(self.n, -1)
        poles = (self.levels - self.levels[:, None]).ravel()
        weights = (self.p + self.p[:, None]).ravel()
        return np.array([c * (weights / (1j * w - poles)) @ c.T for w in omega])

    def spin_correlation(self):
        return self.mean(self.moment[:, None] @ self.moment)

    def susceptibility(self, signs):
        operator = np.tensordot(signs, self.moment, 1)
        gap = self.levels - self.levels[:, None]
        flat = np.abs(gap) < 1e-9
        kernel = (self.p[:, None] - self.p) / np.where(flat, 1, gap)
        return np.sum(np.where(flat, self.beta * self.p, kernel) * operator**2) / self.n
