"""The NCA's equations for the resolvent R(ω) = [ω + λ − H − S(ω)]⁻¹ of the cluster in a bath.

Its spectrum is ρ, and that of S is B = Σ_c (Δ_c f(−ε)) ∗ Φ_c ρ. Thermal averages need the defect
propagator ξ = exp(−βω) ρ, which far below the threshold is a huge factor times a number lost in
round-off. So ξ has its own equation, with b = Σ_c (Δ_c f(ε)) ∗ Φ_c ξ. The unknown is B̃ = B + b:

    Im S = −π f(−ω) B̃,    ρ = f(−ω) R B̃ R†,    ξ = f(ω) R B̃ R†.

No Boltzmann factor is left. The origin λ is arbitrary, and keeps the threshold at ω = 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from qc_core.arrays import Array
from qc_core.solvers.nca.kernels import keep_positive, node_weights
from qc_core.solvers.nca.mesh import Mesh
from qc_core.solvers.nca.space import Space

NARROWEST = 1e-9  # added to B̃, in units of the reach of the mesh: in a gap levels do not decay
REDUCTION, LOOSEST, TIGHTEST = 2e-3, 1e-4, 1e-10  # of the relative residual of B̃
DEPTH, MOST_STEPS = 6, 80
SOFT = 2  # in spacings of the nodes


@dataclass(frozen=True, eq=False)
class Resolvents:
    """`rho` and `xi` are weights [element, node], and `width` is B̃[node, element]."""

    space: Space
    mesh: Mesh
    width: Array
    rho: Array
    xi: Array
    residual: float

    @property
    def probabilities(self) -> Array:
        """Of the cluster's configurations."""
        weights = np.diagonal(self.space.matrix(self.xi.sum(axis=1)))
        return weights / weights.sum()

    @cached_property
    def spectrum(self) -> Array:
        """G's A_ab(ε) = ∫dω Tr[ξ(ω) Ψ_a ρ(ω + ε) Ψ†_b + ξ(ω) Ψ†_b ρ(ω − ε) Ψ_a]/Z.

        With ∫ρ dω = 1 restored, the weight below μ in a gap is exactly the cluster's density.
        """
        pairs = self._traces(self.space.normalised(self.rho)).transpose(1, 2, 0)
        return self.space.channels.green_spectrum(self.mesh.binned(pairs))

    @property
    def lost_weight(self) -> float:
        """What A would have missed of its weight without that."""
        missing = (self.space.identity - self.rho.sum(axis=1))[:, None]
        traces = self._traces(missing).sum(axis=-1).T
        return float(np.abs(self.space.channels.green_spectrum(traces)).max())

    def _traces(self, rho: Array) -> Array:
        """Tr(ξ Φ_c ρ)/Z as [channel, node of ρ, node of ξ]."""
        xi = self.space.metric[:, None] * self.xi
        return np.tensordot(
            self.space.exchanged(rho), xi / np.sum(self.space.identity @ xi), (0, 0)
        )


class Equations:
    """`hamiltonian` is in elements, and `spectra` are the bath's Δ[ε, channel]."""

    def __init__(self, space: Space, mesh: Mesh, hamiltonian: Array, spectra: Array):
        self._space, self._mesh, self._hamiltonian = space, mesh, hamiltonian
        self._spectra, self._convolutions = spectra, mesh.convolutions(spectra)
        self._floor = NARROWEST * mesh.transfers.omega[-1]

    def solve(self, start: Array | None = None) -> Resolvents:
        """By Anderson's method, from the B̃ of a similar bath if there is one.

        It stops when the residual is far below its first, which is the change of the bath. So it
        grows more exact as the loop around it converges.
        """
        width = self._first_guess() if start is None else start
        metric = np.sqrt(self._mesh.nodes.weights[:, None] * self._space.metric)
        outputs: list[Array] = []
        residuals: list[Array] = []
        for step in range(MOST_STEPS):
            rho, xi = self._weights(width)
            found = self._width(rho, xi)
            change = ((found - width) * metric).ravel()
            residual = np.linalg.norm(change) / (np.linalg.norm(found * metric) or 1)
            if not step:
                tolerance = np.clip(REDUCTION * residual, TIGHTEST, LOOSEST)
            if residual <= tolerance:
                break
            if residuals and change @ change > residuals[-1] @ residuals[-1]:
                del outputs[:-1], residuals[:-1]
            outputs, residuals = [*outputs[-DEPTH:], found], [*residuals[-DEPTH:], change]
            width = np.tensordot(_shares(np.array(residuals)), outputs, 1)
            keep_positive(width, found, self._space.sizes, self._floor / 2)
        return Resolvents(self._space, self._mesh, found, rho, xi, float(residual))

    def _first_guess(self) -> Array:
        """From resolvents that are all sharp at the threshold."""
        space, mesh = self._space, self._mesh
        sharp = np.outer(space.identity, np.arange(len(mesh.nodes.omega)) == self._origin)
        return self._width(sharp[:, mesh.above], sharp[:, mesh.below] / np.sum(space.metric))

    @property
    def _origin(self) -> int:
        return int(np.searchsorted(self._mesh.nodes.omega, 0))

    def _weights(self, width: Array) -> tuple[Array, Array]:
        space, mesh = self._space, self._mesh
        omega, T = mesh.nodes.omega, mesh.temperature
        level = self._hamiltonian + mesh.real_part @ width
        soft = (
            SOFT * mesh.nodes.weights[self._origin]
        )  # a minimum that is smooth where levels cross
        level += space.identity * soft * logsumexp(-space.levels(level[self._origin]) / soft)
        slope = np.gradient(level, omega, axis=0)
        width = width + self._floor * space.identity
        rho, xi = node_weights(omega, level, slope, width, space.sizes, 1 / T)
        return rho[mesh.above].T, xi[mesh.below].T

    def _width(self, rho: Array, xi: Array) -> Array:
        mesh, width = self._mesh, np.zeros((len(self._mesh.nodes.omega), len(rho)))
        parts = zip((rho, xi), (mesh.above, mesh.below), self._convolutions, strict=True)
        for weights, nodes, convolution in parts:
            width[nodes] += (self._space.exchanged(weights).reshape(len(rho), -1) @ convolution).T
        return width


def _shares(residuals: Array) -> Array:
    """They add up to 1, and make the sum of the residuals least."""
    overlaps = residuals @ residuals.T
    norms = np.sqrt(np.diagonal(overlaps))
    scaled = overlaps / np.outer(norms, norms) + 1e-10 * np.eye(len(norms))
    shares = np.linalg.solve(scaled, 1 / norms) / norms
    return shares / shares.sum()
