"""The cluster without its bath: one site, or the even and the odd orbital of two."""

from functools import reduce

import numpy as np

from qc_core.arrays import Array
from qc_core.solvers.nrg.spin import CREATE, Sector, Spin

# Reduced elements of creation operators, by flavour and orbital, then by the sectors (from, to).
Elements = dict[tuple[Sector, Sector], Array]
Operators = dict[tuple[int, int], Elements]


def orbitals(n_sites: int) -> Array:
    """Their amplitudes, as [orbital, site]. In the DCA they are K = 0 and K = Q."""
    return np.array([[1.0, 1.0], [1.0, -1.0]])[:n_sites, :n_sites] / np.sqrt(n_sites)


class Cluster:
    """H = Σ levels[flavour, orbital] n + U Σ_sites (n↑ − ½)(n↓ − ½), in multiplets."""

    def __init__(self, algebra: Spin, levels: Array, U: float):
        self.algebra, self._n = algebra, levels.shape[1]
        self._create = {s: np.array([self._creator(s, k) for k in range(self._n)]) for s in CREATE}
        self._on_site = {s: np.tensordot(orbitals(self._n), c, 1) for s, c in self._create.items()}
        self._filled = {s: c @ c.swapaxes(1, 2) for s, c in self._on_site.items()}
        self._excess = {s: n - np.eye(4**self._n) / 2 for s, n in self._filled.items()}
        hamiltonian = U * (self._excess[1] @ self._excess[-1]).sum(axis=0)
        for level, spins in zip(levels, algebra.flavours, strict=True):
            for c in (self._create[s] for s in spins):
                hamiltonian += np.tensordot(level, c @ c.swapaxes(1, 2), 1)
        self.energies: dict[Sector, Array] = {}
        self._states: dict[Sector, Array] = {}  # the highest of each multiplet, as columns
        for sector, basis in self._bases().items():
            self.energies[sector], vectors = np.linalg.eigh(basis.T @ hamiltonian @ basis)
            self._states[sector] = basis @ vectors

    def operators(self) -> Operators:
        """d† and q†, stacked, where U q = [d, H_U]. On a site q_σ = (n_−σ − ½) d_σ."""
        composite = {
            s: np.tensordot(orbitals(self._n), self._excess[-s] @ c, 1)
            for s, c in self._on_site.items()
        }
        found: Operators = {}
        for flavour, k in np.ndindex(len(self.algebra.flavours), self._n):
            elements = found[flavour, k] = {}
            for start, ket in self._states.items():
                for end in set(self.algebra.reached(start, flavour, k)) & set(self._states):
                    s = end.spin - start.spin
                    pair = np.array([self._create[s][k], composite[s][k]])
                    factor = self.algebra.clebsch(start.spin, s, s)[0, 0]
                    elements[start, end] = self._states[end].T @ pair @ ket / factor
        return found

    def expectations(self, density_matrix: dict[Sector, Array]) -> Array:
        """The density, the double occupancy and ⟨m₀ m_j⟩ of each site j, with m = n↑ − n↓."""
        up, down = self._filled[1], self._filled[-1]
        products = (up - down)[0] @ (up - down)
        if self.algebra.isotropic:  # only a scalar is the same in all states of a multiplet
            raising = self._on_site[1] @ self._on_site[-1].swapaxes(1, 2)
            lowering = raising.swapaxes(1, 2)
            products = (products + 2 * (raising[0] @ lowering + lowering[0] @ raising)) / 3
        observables = np.array([(up + down).mean(axis=0), (up @ down).mean(axis=0), *products])
        rho = sum(
            self._states[s] @ block @ self._states[s].T for s, block in density_matrix.items()
        )
        return np.sum(observables * rho, axis=(1, 2))

    def _creator(self, sigma: int, orbital: int) -> Array:
        signs = np.diag([1.0, -1, -1, 1])
        factors = [signs] * orbital + [CREATE[sigma]] + [np.eye(4)] * (self._n - 1 - orbital)
        return reduce(np.kron, factors)

    def _bases(self) -> dict[Sector, Array]:
        up, down = (np.sum(self._create[s] ** 2, axis=2).astype(int) for s in (1, -1))
        labels = np.array([(up + down).sum(0), (up - down).sum(0), (up + down)[1:].sum(0) % 2]).T
        raising = (self._create[1] @ self._create[-1].swapaxes(1, 2)).sum(axis=0)
        bases = {}
        for label in np.unique(labels, axis=0):
            basis = np.eye(len(labels))[:, (labels == label).all(axis=1)]
            if self.algebra.isotropic:
                norms, vectors = np.linalg.eigh(basis.T @ raising.T @ raising @ basis)
                basis = basis @ vectors[:, norms < 0.5]
            if basis.size:
                bases[Sector(*label.tolist())] = basis
        return bases
