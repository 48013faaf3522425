"""Functions of imaginary time, held at a few times and a few bosonic frequencies.

    f(τ) = ∫ dω ρ(ω) exp(−ωτ) / (1 + exp(−βω))

Products of such functions have the same form, and the kernels of a bounded spectrum span a space
whose dimension grows only as ln β. A transform that is exact for the kernels therefore needs no
cutoff in frequency: the jump at τ = 0, and with it every tail, is part of each kernel.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from qc_core.arrays import Array
from qc_core.green.matsubara import Matsubara

REACH = 12  # of the spectra, in energy scales. Three lines of a dressed G stay well within it
PRECISION = 1e-12
KERNELS = 600


@dataclass(frozen=True, eq=False)
class Compact:
    """The matrices act on the axis of times or frequencies of f[..., axis, element].

    f(τ) is real, and only ω > 0 and ν ≥ 0 are held. So the way back to τ takes the real part.
    """

    grid: Matsubara

    @staticmethod
    @lru_cache(maxsize=1)
    def of(grid: Matsubara) -> "Compact":
        """The same object for every iteration, which keeps its transforms."""
        return Compact(grid)

    @cached_property
    def tau(self) -> Array:
        """From 0⁺ to β⁻, dense at both ends. In reverse order they are β − τ."""
        count = int(np.ceil(4 + 5.5 * np.log1p(self._width)))
        steps = 1 - np.cos(np.pi * np.arange(count) / (2 * count - 1))
        half = np.expm1(steps * np.log1p(self._width / 12)) * 6 * self.grid.beta / self._width
        return np.concatenate([half, self.grid.beta - half[::-1]])

    @cached_property
    def nu(self) -> Array:
        """All of the lowest, then ever fewer. The first is 0."""
        top = 8 + self._width
        index = np.unique(np.rint(np.geomspace(1, top, int(6 * np.log(top)))))
        return 2 * np.pi / self.grid.beta * np.append(0, index)

    @cached_property
    def from_fermions(self) -> Array:
        return self.grid.time_transform(self.tau)

    @cached_property
    def to_fermions(self) -> Array:
        return _solved(1 / (self._energies - self.grid.z), self._kernels)

    @cached_property
    def to_bosons(self) -> Array:
        return _solved(self._bosonic_kernels, self._kernels)

    @cached_property
    def from_bosons(self) -> Array:
        weights = self.nu + self.nu[1]  # a tail counts as much as a peak
        kernels = weights[:, None] * self._bosonic_kernels
        real, imag = np.hsplit(_solved(self._kernels, np.vstack([kernels.real, kernels.imag])), 2)
        return (real - 1j * imag) * weights

    @property
    def integral(self) -> Array:
        """The weights of ∫₀^β dτ."""
        return self.to_bosons[0].real

    @property
    def equal_time(self) -> Array:
        """The weights of T Σ_ν, for the real part of a function that falls as 1/ν²."""
        return (self.from_bosons[0] + self.from_bosons[-1]).real / 2

    def times(self, f: Array) -> Array:
        """A fermionic f(τ), from f(iω)."""
        return (self.from_fermions @ f).real

    @property
    def _width(self) -> float:
        return REACH * self.grid.energy_scale * self.grid.beta

    @cached_property
    def _energies(self) -> Array:
        return np.sinh(np.linspace(-1, 1, KERNELS) * np.arcsinh(self._width)) / self.grid.beta

    @cached_property
    def _kernels(self) -> Array:
        energies = self._energies
        return np.exp(-energies * self.tau[:, None] - np.logaddexp(0, -self.grid.beta * energies))

    @cached_property
    def _bosonic_kernels(self) -> Array:
        energies = self._energies
        return np.tanh(self.grid.beta * energies / 2) / (energies - 1j * self.nu[:, None])


def backwards(f: Array) -> Array:
    """f(−τ) = −f(β − τ), for a fermionic f[..., τ, element]."""
    return -f[..., ::-1, :]


def _solved(wanted: Array, given: Array) -> Array:
    """The M of M `given` = `wanted`. In this order the products lose no digits."""
    left, values, right = np.linalg.svd(given, full_matrices=False)
    kept = values > PRECISION * values[0]
    return (wanted @ right[kept].T / values[kept]) @ left[:, kept].T
