"""Fermionic Matsubara frequencies, and sums over them that include the tail.

Functions are arrays [..., ω, element] over the positive frequencies, with f(−iω) = f(iω)*.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from qc_core.arrays import Array

N_POLES = 8


@dataclass(frozen=True, eq=False)
class Matsubara:
    """ω_n = (2n + 1)π/β, for spectra that lie mostly within ±`energy_scale`.

    A solver provides Σ on the first `n_solved` frequencies. The other two thirds hold its
    asymptotic series, so functions are smooth there and their tail can be read off.
    """

    beta: float
    energy_scale: float

    @property
    def n_solved(self) -> int:
        return max(8, int(np.ceil(4 * self.energy_scale * self.beta / (2 * np.pi))))

    @cached_property
    def omega(self) -> Array:
        return (2 * np.arange(3 * self.n_solved) + 1) * np.pi / self.beta

    @cached_property
    def z(self) -> Array:
        """iω_n as a column."""
        return 1j * self.omega[:, None]

    @property
    def temperature(self) -> float:
        return 1 / self.beta

    def ladder(self) -> list[tuple[slice, float]]:
        """Runs of frequencies that can share a sum over k̃, each with the one that it must suit."""
        edges = [0, 1]
        while 3 * edges[-1] < self.n_solved:
            edges.append(3 * edges[-1])
        stops = [*edges[1:], len(self.omega)]
        return [(slice(a, b), self.omega[a]) for a, b in zip(edges, stops, strict=True)]

    @cached_property
    def _poles(self) -> Array:
        return self.omega[-1] / 8 * np.cos(np.pi * (np.arange(N_POLES) + 0.5) / N_POLES)

    @cached_property
    def _tail_fit(self) -> Array:
        """The matrix F for which Re(F f) are the a_p of f ≈ Σ_p a_p/(iω − e_p) at high ω."""
        high = len(self.omega) // 2
        kernel = 1 / (self.z[high:] - self._poles)
        real, imag = np.split(np.linalg.pinv(np.vstack([kernel.real, kernel.imag])), 2, axis=1)
        return np.pad(real - 1j * imag, ((0, 0), (high, 0)))

    def _split(self, f: Array) -> tuple[Array, Array]:
        """The residues of poles that carry f's tail, and the rest, which falls as ω^−9."""
        residues = (self._tail_fit @ f).real
        return residues, f - 1 / (self.z - self._poles) @ residues

    def to_times(self, f: Array, n: int, offset: float = 0) -> Array:
        """f(τ) = T Σ_ω exp(−iωτ) f(iω) at τ = (m + offset) β/n for m < n; τ = 0 means 0⁺."""
        residues, rest = self._split(f)
        tau = (np.arange(n)[:, None] + offset) * self.beta / n
        rest = rest * np.exp(-self.z * tau[0])
        stride = -(-len(self.omega) // n)
        waves = fft.fft(rest, n * stride, axis=-2)[..., ::stride, :]
        smooth = 2 / self.beta * (waves * np.exp(-self.z[0] * (tau - tau[0]))).real
        return smooth - self._decay(tau) @ residues

    def time_transform(self, tau: Array) -> Array:
        """The matrix T for which Re(T f) is f(τ), at any times from 0⁺ to β⁻."""
        waves = 2 / self.beta * np.exp(-tau[:, None] * self.z.T)
        poles = (waves @ (1 / (self.z - self._poles))).real + self._decay(tau[:, None])
        return waves - poles @ self._tail_fit

    def _decay(self, tau: Array) -> Array:
        return np.exp(-self._poles * tau - np.logaddexp(0, -self.beta * self._poles))

    def sum(self, f: Array) -> Array:
        """T Σ_ω exp(iω0⁺) f(iω) = f(τ = 0⁻); for a Green function, ⟨c†c⟩."""
        return (self._sum_weights @ f).real

    @cached_property
    def _sum_weights(self) -> Array:
        """The poles' residues are large and cancel. Found anew, they would leave noise of 10⁻¹⁰."""
        return -self.time_transform(np.array([self.beta]))[0]

    def moments(self, f: Array) -> tuple[Array, Array]:
        """The mean and the variance of the spectrum of a normalised f, read from its tail."""
        high = slice(len(self.omega) // 2, None)
        z, x = self.z[high], (self.omega[-1] / self.omega[high]) ** 2
        series = (z * f[high] - 1) * z  # m₁ + m₂/z + m₃/z² + …
        mean, second = (np.polyfit(x, part.real, 3)[-1] for part in (series, 1j * z * series.imag))
        return mean, np.maximum(second - mean**2, 0)

    def with_tail(self, sigma: Array, constant: Array, first_moment: Array) -> Array:
        """Extend Σ beyond `n_solved` as Σ₀ + Σ₁/z + Σ₂/z² + Σ₃/z³.

        Σ₀ (`constant`) and Σ₁ (`first_moment`) are exact. Σ₂ and Σ₃ join them to the data.
        """
        n, z = self.n_solved, self.z
        tail = constant[..., None, :] + first_moment[..., None, :] / z
        join = slice(int(0.6 * n), n)
        rest = sigma[..., join, :] - tail[..., join, :]
        for power in (2, 3):  # one is real, the other imaginary, so they are fitted apart
            shape = z**-power
            overlap = (shape[join].conj() * rest).real.sum(axis=-2, keepdims=True)
            tail = tail + shape * overlap / np.sum(np.abs(shape[join]) ** 2)
        tail[..., :n, :] = sigma
        return tail
