"""The matrices that a resolvent can be, and what an exchange with the bath does to them.

Each is stored as its elements: the upper triangles of its blocks, one after another. The channel c
with the patterns P and Q acts as

    Φ_c R = Σ_ab (P_ab Ψ†_a R Ψ_b + Q_ab Ψ_a R Ψ†_b).
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from qc_core.arrays import Array, Ints
from qc_core.solvers.nca.blocks import common_blocks
from qc_core.solvers.nca.channels import Channels
from qc_core.solvers.nca.fock import Fock

ROUNDS = 4  # of exchanges, after which a random matrix has lost every accidental symmetry
ROUND_OFF = 1e-9


class Space:
    def __init__(self, fock: Fock, channels: Channels):
        self.fock, self.channels = fock, channels
        self._operators = np.concatenate([fock.lowering, fock.lowering.swapaxes(1, 2)])
        self._patterns = np.array([block_diag(*map(fock.over_modes, p)) for p in channels.patterns])
        random = np.random.default_rng(0)
        self.bases = common_blocks(*(self._random_member(random) for _ in range(3)))
        self.sizes = np.array([basis.shape[-1] for basis in self.bases])
        self.starts = np.append(0, np.cumsum(self.sizes * (self.sizes + 1) // 2))
        self._upper = [np.triu_indices(size) for size in self.sizes]
        self.identity = np.concatenate([1.0 * (i == j) for i, j in self._upper])
        copies = np.repeat([len(basis) for basis in self.bases], np.diff(self.starts))
        self.metric = copies * (2 - self.identity)  # Tr(AB) = Σ metric · A · B

    def elements(self, matrix: Array) -> Array:
        """Of a matrix over the configurations."""
        parts = zip(self.bases, self._upper, strict=True)
        return np.concatenate([(basis[0].T @ matrix @ basis[0])[upper] for basis, upper in parts])

    def matrix(self, elements: Array) -> Array:
        """The inverse of `elements`."""
        parts = zip(self.bases, self.blocks(elements), strict=True)
        return np.sum([(v @ block @ v.swapaxes(1, 2)).sum(axis=0) for v, block in parts], axis=0)

    def blocks(self, elements: Array) -> Iterator[Array]:
        for size, start, (i, j) in zip(self.sizes, self.starts, self._upper, strict=False):
            block = np.empty((*elements.shape[1:], size, size))
            block[..., i, j] = block[..., j, i] = elements[start : start + len(i)].T
            yield block

    def normalised(self, weights: Array) -> Array:
        """N^(−½) ρ N^(−½) for ρ[element, node], where N is the sum over the nodes."""
        parts = []
        for block, (i, j) in zip(self.blocks(weights), self._upper, strict=True):
            levels, vectors = np.linalg.eigh(block.sum(axis=0))
            root = vectors / np.sqrt(levels) @ vectors.T
            parts.append((root @ block @ root)[:, i, j].T)
        return np.concatenate(parts)

    def levels(self, elements: Array) -> Array:
        """All eigenvalues, as often as they occur."""
        parts = zip(self.bases, self.blocks(elements), strict=True)
        return np.concatenate([np.tile(np.linalg.eigvalsh(block), len(v)) for v, block in parts])

    def exchanged(self, elements: Array) -> Array:
        """Φ_c R as [element, channel, node], from R[element, node]."""
        nodes = elements.shape[1]
        result = np.empty((len(elements), len(self._patterns), nodes))
        for start, stop, (sources, matrix) in zip(
            self.starts, self.starts[1:], self._vertices, strict=False
        ):
            np.matmul(matrix, elements[sources], out=result[start:stop].reshape(-1, nodes))
        return result

    @cached_property
    def _vertices(self) -> list[tuple[Ints, Array]]:
        """For each block, the elements that reach it, and Φ as [(element, channel), source]."""
        vertices = []
        for target, basis in enumerate(self.bases):
            moved, sources, parts = self._operators @ basis[0], [], []
            for source, other in enumerate(self.bases):
                amplitudes = other.swapaxes(1, 2) @ moved[:, None]
                if np.abs(amplitudes).max() > ROUND_OFF:
                    sources.append(np.arange(*self.starts[source : source + 2]))
                    parts.append(self._vertex(amplitudes, target, source))
            vertices.append((np.concatenate(sources), np.hstack(parts)))
        return vertices

    def _vertex(self, amplitudes: Array, target: int, source: int) -> Array:
        """`amplitudes` are ⟨source|operator|target⟩, as [operator, copy, state, state]."""
        (p, q), (r, s) = self._upper[target], self._upper[source]
        matrix = np.empty((len(p), len(self._patterns), len(r)))
        for channel, pattern in enumerate(self._patterns):
            whole = np.tensordot(amplitudes, np.tensordot(pattern, amplitudes, 1), ([0, 1], [0, 1]))
            whole = whole[:, p, :, q]
            matrix[:, channel] = whole[:, r, s] + whole[:, s, r] * (r != s)
        return matrix.reshape(-1, len(r))

    def _random_member(self, random: np.random.Generator) -> Array:
        """What the NCA's equations make of a random cluster in a random bath."""
        levels, size = self.channels.levels, self._operators.shape[-1]
        member = np.zeros((size, size))
        for _ in range(ROUNDS):
            values, vectors = np.linalg.eigh(member)
            mixed = vectors * np.sin(7 * values + 1) @ vectors.T
            pattern = np.tensordot(random.normal(size=len(self._patterns)), self._patterns, 1)
            right = mixed @ np.tensordot(pattern, self._operators, 1)
            member = self._operators.reshape(-1, size).T @ right.reshape(-1, size)
            level = np.tensordot(random.normal(size=len(levels)), levels, 1)
            member += self.fock.hamiltonian(level, random.uniform(1, 2))
            member /= np.abs(member).sum(axis=1).max()
        return member
