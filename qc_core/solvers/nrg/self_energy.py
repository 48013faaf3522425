"""Σ on both axes from the poles of G, F and I, which are arrays [..., (G, F, I), bin].

Kugler's estimator is Σ = U n + U² (I − F²/G), with the density n of the other spin. The spectrum of
the matrix [[G, F], [F, I]] is positive, so this Schur complement is causal, and it stays so when
all three are averaged or broadened alike. It also has the exact tail, U² n(1 − n)/z.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qc_core.arrays import Array
from qc_core.green.real_grid import RealGrid
from qc_core.solvers.nrg.histogram import Histogram

THERMAL = 0.5  # in temperatures: the width that a pole at ω = 0 is given
REACH = 6  # of the real axis, in energy scales
SPACING = 0.08  # of its nodes in ln ω, at low energies
CROWDING = 80  # further nodes for each energy scale, within the bands


@dataclass(frozen=True, eq=False)
class Axis:
    """A pole is broadened to a Gaussian of `width` in u, where ω = s sinh u.

    Above the temperature that is the usual log-Gaussian, which keeps the weight, the height of a
    flat spectrum and Re G(0).
    """

    temperature: float
    energy_scale: float
    width: float

    @property
    def _softest(self) -> float:
        """s."""
        return min(THERMAL * self.temperature / self.width, self.energy_scale / 4)

    @cached_property
    def histogram(self) -> Histogram:
        return Histogram(self._softest / 4, REACH * self.energy_scale)

    @cached_property
    def grid(self) -> RealGrid:
        omega = self.histogram.omega[self.histogram.omega >= 0]
        place = np.arcsinh(omega / self._softest) / SPACING
        place += CROWDING * np.arctan(omega / self.energy_scale)
        half = np.interp(np.arange(0.5, place[-1]), place, omega)
        return RealGrid(np.concatenate([-half[::-1], half]))

    def retarded(self, poles: Array, stretch: float = 1) -> Array:
        """G, F and I at the nodes, with the width multiplied by `stretch`."""
        nodes, bins = (
            np.arcsinh(x / self._softest) for x in (self.grid.omega, self.histogram.omega)
        )
        distance = np.minimum(np.abs(nodes[:, None] - bins) / (stretch * self.width), 20)
        kernel = np.exp(-(distance**2) / 2) / np.sqrt(np.cosh(nodes))[:, None]
        spectra = (poles / (self.grid.weights @ kernel)) @ kernel.T
        return self.grid.retarded(spectra.swapaxes(-1, -2)).swapaxes(-1, -2)


def self_energy(U: float, poles: Array, functions: Array) -> Array:
    """From [..., orbital, (G, F, I), ω] to [..., ω, orbital]. The weight of F is n − ½."""
    green, mixed, inner = np.moveaxis(functions, -2, 0)
    dynamic = inner - np.divide(mixed**2, green, out=np.zeros_like(green), where=green != 0)
    # The full density matrix is positive only as far as truncation is harmless.
    dynamic = dynamic.real + 1j * np.minimum(dynamic.imag, 0)
    static = 0.5 + poles[..., 1, :].sum(axis=-1, keepdims=True)
    return (U * static + U**2 * dynamic).swapaxes(-1, -2)
