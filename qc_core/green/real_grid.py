"""Functions on the real axis, as arrays [..., ω, class] that are linear between the nodes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qc_core.arrays import Array

CHUNK = 1 << 18  # pairs of a frequency and a node in memory at once
FAR = 0.03  # the h/2(z − m) of an interval below which its series is exact to round-off


@dataclass(frozen=True, eq=False)
class RealGrid:
    """Rising nodes `omega`. A spectrum on them falls to zero one spacing beyond each end."""

    omega: Array

    @cached_property
    def weights(self) -> Array:
        """∫ A dω = Σ weights · A."""
        return np.gradient(self.omega)

    def transform(self, spectrum: Array, z: Array) -> Array:
        """∫ dω A(ω)/(z − ω) as [..., z, class]. A real z stands for z + i0."""
        parts = np.array_split(np.ravel(z), 1 + np.size(z) * len(self.omega) // CHUNK)
        return np.concatenate([self.kernel(part) @ spectrum for part in parts], axis=-2)

    def retarded(self, spectrum: Array) -> Array:
        """The same at the nodes, where its imaginary part is −πA."""
        return self._principal_value @ spectrum - 1j * np.pi * spectrum

    def kernel(self, z: Array) -> Array:
        """The matrix [z, ω] of `transform`.

        An interval of width h about m gives Ā L + ΔA (L/2u − 1), where Ā and ΔA are the mean and
        the rise of A, u = h/2(z − m), and L = ln (1 + u)/(1 − u).
        """
        x = np.pad(self.omega, 1, "reflect", reflect_type="odd")
        gaps = np.reshape(z, (-1, 1)) - x + 1e-150j
        u = np.diff(x) / (gaps[:, 1:] + gaps[:, :-1])
        near = np.nonzero(np.abs(u) > FAR)
        square = np.where(np.abs(u) > FAR, 0, u) ** 2
        tilt = square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square / 9)))
        log = 2 * u * (1 + tilt)
        log[near] = np.log(gaps[:, :-1][near]) - np.log(gaps[:, 1:][near])
        tilt[near] = log[near] / (2 * u[near]) - 1
        return (log / 2 + tilt)[:, :-1] + (log / 2 - tilt)[:, 1:]

    @cached_property
    def _principal_value(self) -> Array:
        parts = np.array_split(self.omega, 1 + len(self.omega) ** 2 // CHUNK)
        return np.concatenate([self.kernel(part).real for part in parts])


@dataclass(frozen=True, eq=False)
class Retarded:
    """f(ω + i0) as `values`[spin, ω, class], on nodes that are symmetric about 0."""

    grid: RealGrid
    values: Array

    def __call__(self, z: Array) -> Array:
        """At the real part of z."""
        nodes = self.grid.omega
        place = np.interp(np.ravel(z).real, nodes, np.arange(len(nodes)))
        left = np.minimum(place.astype(int), len(nodes) - 2)
        share = (place - left)[:, None]
        return (1 - share) * self.values[:, left] + share * self.values[:, left + 1]


def folded(f: Array) -> Array:
    """g(ω) = ((1 + i) f(ω) + (1 − i) f(−ω))/2, which keeps norms and constants.

    It turns f(−ω)* into g(ω)*, so every symmetry acts on g as it does on the imaginary axis.
    """
    return ((1 + 1j) * f + (1 - 1j) * f[..., ::-1, :]) / 2


def unfolded(g: Array) -> Array:
    return folded(g)[..., ::-1, :]
