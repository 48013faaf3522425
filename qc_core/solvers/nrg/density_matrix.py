"""Spectra from the full density matrix, after Weichselbaum and von Delft.

The discarded states of all shells, each with any state of the rest of the chains, are a complete
basis. So the weights of ⟨⟨A; B†⟩⟩ add up to ⟨{A, B†}⟩, however few states are kept.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.solvers.nrg.cluster import Cluster, Elements
from qc_core.solvers.nrg.histogram import Histogram
from qc_core.solvers.nrg.shells import Block, Shell, applied, transitions
from qc_core.solvers.nrg.spin import Sector, Spin

NEGLIGIBLE = 1e-15  # a probability


class Population(NamedTuple):
    """The density matrix of a block, summed over the states of each multiplet."""

    kept: Array  # a matrix, from the later shells
    discarded: Array  # its diagonal

    @property
    def is_warm(self) -> bool:
        return len(self.discarded) > 0 and self.discarded[0] > NEGLIGIBLE

    def weigh(self, matrix: Array) -> Array:
        """matrix · ρ."""
        n = len(self.kept)
        return np.concatenate([matrix[..., :n] @ self.kept, matrix[..., n:] * self.discarded], -1)


def correlators(
    cluster: Cluster,
    shells: Sequence[Shell],
    temperature: float,
    histogram: Histogram,
    tick: Callable[[], None] = lambda: None,
) -> tuple[Array, Array]:
    """The weights [flavour, orbital, (G, F, I), bin], and the cluster's `expectations`."""
    algebra, operators = cluster.algebra, cluster.operators()
    populations = _populations(algebra, shells, temperature)
    weights = {key: histogram.empty() for key in operators}
    for (flavour, chain), elements in operators.items():
        for shell, population in zip(shells, populations, strict=True):
            tick()
            following: Elements = {}
            for pair in transitions(algebra, shell, flavour, chain):
                start, end = shell.blocks[pair[0]], shell.blocks[pair[1]]
                before, after = population[pair[0]], population[pair[1]]
                warm = before.is_warm or after.is_warm
                if not (warm or start.kept or end.kept):
                    continue
                matrix = elements.get(pair)
                if shell is not shells[0]:
                    matrix = _rotated(algebra, flavour, elements, start, end, warm)
                if matrix is None:
                    continue
                if start.kept and end.kept:
                    following[pair] = matrix[:, : end.kept, : start.kept].copy()
                particles = algebra.size(pair[1].spin) / algebra.size(pair[0].spin)
                weighed = particles * before.weigh(matrix)
                weighed += after.weigh(matrix.swapaxes(1, 2)).swapaxes(1, 2)
                histogram.add(weights[flavour, chain], start, end, matrix, weighed, warm)
            elements = following
    stacked = np.reshape(list(weights.values()), (len(algebra.flavours), -1, 3, histogram.size))
    first = {s: p.weigh(np.eye(len(cluster.energies[s]))) for s, p in populations[0].items()}
    return stacked / len(algebra.flavours[0]), cluster.expectations(first)


def _rotated(
    algebra: Spin, flavour: int, elements: Elements, start: Block, end: Block, warm: bool
) -> Array | None:
    """Between all multiplets; but between discarded ones only if these have any weight."""
    product = applied(algebra, flavour, elements, start, end, len(start.energies))
    if product is None or warm:
        return product if product is None else end.vectors.T @ product
    matrix = np.zeros_like(product)
    matrix[:, : end.kept] = end.vectors[:, : end.kept].T @ product
    matrix[:, end.kept :, : start.kept] = end.vectors[:, end.kept :].T @ product[..., : start.kept]
    return matrix


def _populations(
    algebra: Spin, shells: Sequence[Shell], temperature: float
) -> list[dict[Sector, Population]]:
    populations: list[dict[Sector, Population]] = []
    inherited: dict[Sector, Array] = {}
    for shell, weights in zip(
        shells[::-1], _boltzmann(algebra, shells, temperature)[::-1], strict=True
    ):
        own = {s: Population(inherited.get(s, np.zeros((0, 0))), w) for s, w in weights.items()}
        populations.append(own)
        inherited = {}
        for sector, block in shell.blocks.items():
            weighed = own[sector].weigh(block.vectors)
            for (source, _), rows in block.parts.items():
                inherited[source] = inherited.get(source, 0) + weighed[rows] @ block.vectors[rows].T
    return populations[::-1]


def _boltzmann(
    algebra: Spin, shells: Sequence[Shell], temperature: float
) -> list[dict[Sector, Array]]:
    """The probabilities of the discarded multiplets.

    Each stands for all states of the later orbitals, which are taken as free and uncoupled.
    """
    gains = [
        shell.ground / temperature + np.logaddexp(0, -np.array(shell.levels) / temperature).sum()
        for shell in shells[:0:-1]
    ]
    later = np.append(np.cumsum(gains)[::-1], 0)
    exponents = [
        {
            s: np.log(algebra.size(s.spin)) + gain - b.energies[b.kept :] / temperature
            for s, b in shell.blocks.items()
        }
        for shell, gain in zip(shells, later, strict=True)
    ]
    total = np.logaddexp.reduce(np.concatenate([x for own in exponents for x in own.values()]))
    return [{s: np.exp(x - total) for s, x in own.items()} for own in exponents]
