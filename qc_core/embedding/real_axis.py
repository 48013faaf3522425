"""Causal functions at real frequencies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qc_core.arrays import Array


@dataclass(frozen=True, eq=False)
class RealAxis:
    """f(ω + i0) at the resolution `eta`, taken as 2f(ω + iη) − f(ω + 2iη).

    That smooths a spectrum with the kernel 6η³/π(x² + η²)(x² + 4η²). It is positive, so causality
    is kept, and unlike a Lorentzian it has no tails to fill a gap or to leave the grid. A grid
    whose spacing is η holds the weight of any pole to 1%.
    """

    omega: Array
    eta: Array

    @cached_property
    def z(self) -> Array:
        """Where f is needed."""
        return np.concatenate([self.omega + 1j * self.eta, self.omega + 2j * self.eta])

    def limit(self, f: Array) -> Array:
        """From [z, ...] to [ω, ...]."""
        near, far = np.split(f, 2)
        return 2 * near - far

    @property
    def energies(self) -> Array:
        """Where the functions that `limit` returns belong."""
        return self.omega

    def spectrum(self, f: Array) -> Array:
        return -self.limit(f).imag / np.pi


class Broadened(RealAxis):
    """f(ω + iη), which gives each pole a Lorentzian of half width η."""

    @cached_property
    def z(self) -> Array:
        return self.omega + 1j * self.eta

    def limit(self, f: Array) -> Array:
        return f

    @property
    def energies(self) -> Array:
        return self.z
