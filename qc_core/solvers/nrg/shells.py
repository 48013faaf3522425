"""Iterative diagonalisation: add one orbital of a chain, diagonalise, keep the lowest states."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.solvers.nrg.cluster import Cluster, Elements, Operators
from qc_core.solvers.nrg.spin import FILLINGS, Filling, Sector, Spin, hop, newcomer, spectator

WINDOW = 0.1  # the share of the kept states that may be given up to cut at a wider gap


class Link(NamedTuple):
    """An orbital of a bath, with its level and the hopping into it for each flavour.

    It hangs on the end of its chain and becomes the new end, unless it is a `spoke`, which hangs
    on the cluster's own orbital.
    """

    chain: int
    level: Array
    hopping: Array
    spoke: bool = False


@dataclass
class Block:
    """The multiplets of one sector. `parts` gives the rows of `vectors` that each old one fills."""

    parts: dict[tuple[Sector, Filling], slice]
    energies: Array  # above the shell's lowest
    vectors: Array
    kept: int = 0


class Shell(NamedTuple):
    blocks: dict[Sector, Block]
    ground: float  # its lowest energy, above that of the shell before
    levels: tuple[float, ...]  # of the orbital that it added, for each spin


def diagonalise(
    cluster: Cluster,
    links: Sequence[Link],
    kept_states: int,
    tick: Callable[[], None] = lambda: None,
) -> list[Shell]:
    """The cluster is the first shell. The last keeps nothing. `tick` is called for each."""
    algebra = cluster.algebra
    shells = [_shell({s: Block({}, e, np.eye(len(e))) for s, e in cluster.energies.items()})]
    ends: Operators = {  # c† of the last orbital of each chain
        key: {pair: both[0] for pair, both in elements.items()}
        for key, elements in cluster.operators().items()
    }
    hubs = ends  # c† of the cluster's orbitals
    for block in shells[0].blocks.values():
        block.kept = len(block.energies) * bool(links)
    for count, link in enumerate(links, 1):
        tick()
        shells.append(shell := _enlarged(algebra, shells[-1], link, hubs if link.spoke else ends))
        if not (rest := links[count:]):
            break
        _truncate(algebra, shell, kept_states)
        hubs = {
            key: _carried(algebra, shell, *key, elements)
            for key, elements in hubs.items()
            if any(later.spoke and later.chain == key[1] for later in rest)
        }
        ends = {
            key: _created(algebra, shell, *key)
            if key[1] == link.chain and not link.spoke
            else _carried(algebra, shell, *key, elements)
            for key, elements in ends.items()
        }
    return shells


def transitions(
    algebra: Spin, shell: Shell, flavour: int, chain: int
) -> Iterator[tuple[Sector, Sector]]:
    """The pairs of sectors that a creation operator joins."""
    for start in shell.blocks:
        yield from ((start, e) for e in algebra.reached(start, flavour, chain) if e in shell.blocks)


def applied(
    algebra: Spin, flavour: int, elements: Elements, start: Block, end: Block, columns: int
) -> Array | None:
    """An operator of the old block on the lowest multiplets of `start`, in the rows of `end`."""
    product = None
    for (source, filling), own in start.parts.items():
        for (target, other), rows in end.parts.items():
            if other.electrons != filling.electrons or (source, target) not in elements:
                continue
            if factor := spectator(algebra, flavour, source.spin, filling, target.spin, other):
                piece = factor * elements[source, target] @ start.vectors[own, :columns]
                if product is None:
                    product = np.zeros((*piece.shape[:-2], len(end.vectors), columns))
                product[..., rows, :] += piece
    return product


def _shell(blocks: dict[Sector, Block], *levels: float) -> Shell:
    ground = min(block.energies[0] for block in blocks.values())
    for block in blocks.values():
        block.energies = block.energies - ground
    return Shell(blocks, ground, levels)


def _enlarged(algebra: Spin, old: Shell, link: Link, ends: Operators) -> Shell:
    layouts: dict[Sector, dict[tuple[Sector, Filling], slice]] = {}
    sizes: dict[Sector, int] = {}
    for source, block in old.blocks.items():
        for filling in FILLINGS if block.kept else ():
            parity = source.parity ^ (link.chain * filling.electrons % 2)
            sector = Sector(
                source.electrons + filling.electrons, source.spin + filling.step, parity
            )
            if algebra.size(sector.spin):
                first = sizes.get(sector, 0)
                sizes[sector] = first + block.kept
                layouts.setdefault(sector, {})[source, filling] = slice(first, sizes[sector])
    up, down = link.level[0], link.level[-1]
    levels = dict(zip(FILLINGS, (0, up, down, up + down), strict=True))
    blocks = {}
    for sector, parts in layouts.items():
        diagonal = [old.blocks[s].energies[: old.blocks[s].kept] + levels[f] for s, f in parts]
        hamiltonian = np.diag(np.concatenate(diagonal))
        _add_hopping(hamiltonian, algebra, parts, link, ends)
        blocks[sector] = Block(parts, *np.linalg.eigh(hamiltonian))
    return _shell(blocks, up, down)


def _add_hopping(
    hamiltonian: Array,
    algebra: Spin,
    parts: dict[tuple[Sector, Filling], slice],
    link: Link,
    ends: Operators,
) -> None:
    for flavour, hopping in enumerate(link.hopping):
        elements = ends[flavour, link.chain]
        for (source, filling), columns in parts.items():
            for (target, other), rows in parts.items():
                if (source, target) in elements:
                    factor = hop(algebra, flavour, source.spin, filling, target.spin, other)
                    piece = (-1) ** source.electrons * factor * hopping * elements[source, target]
                    hamiltonian[rows, columns] += piece
                    hamiltonian[columns, rows] += piece.T


def _truncate(algebra: Spin, shell: Shell, kept_states: int) -> None:
    """Cut at the widest gap near the limit, so that states which belong together stay together."""
    blocks = shell.blocks
    levels = np.sort(
        np.concatenate([np.repeat(b.energies, algebra.size(s.spin)) for s, b in blocks.items()])
    )
    cut = np.inf
    if len(levels) > kept_states:
        gaps = np.diff(levels, append=np.inf)
        first = int((1 - WINDOW) * kept_states) - 1
        last = first + int(gaps[first:kept_states].argmax())
        last += int(np.argmax(gaps[last:] > 1e-6 * levels[last] + 1e-13 * levels[-1]))
        cut = levels[last]
    for block in blocks.values():
        block.kept = int(np.searchsorted(block.energies, cut, side="right"))


def _created(algebra: Spin, shell: Shell, flavour: int, chain: int) -> Elements:
    """c† of the orbital just added, between kept multiplets."""
    elements: Elements = {}
    for pair in transitions(algebra, shell, flavour, chain):
        start, end = shell.blocks[pair[0]], shell.blocks[pair[1]]
        if not (start.kept and end.kept):
            continue
        matrix = elements[pair] = np.zeros((end.kept, start.kept))
        for (source, filling), own in start.parts.items():
            for other in FILLINGS:
                if rows := end.parts.get((source, other)):
                    factor = newcomer(algebra, flavour, source.spin, filling, other)
                    overlap = end.vectors[rows, : end.kept].T @ start.vectors[own, : start.kept]
                    matrix += (-1) ** source.electrons * factor * overlap
    return elements


def _carried(algebra: Spin, shell: Shell, flavour: int, chain: int, old: Elements) -> Elements:
    """An operator of the old block, between kept multiplets."""
    elements: Elements = {}
    for pair in transitions(algebra, shell, flavour, chain):
        start, end = shell.blocks[pair[0]], shell.blocks[pair[1]]
        if start.kept and end.kept:
            product = applied(algebra, flavour, old, start, end, start.kept)
            if product is not None:
                elements[pair] = end.vectors[:, : end.kept].T @ product
    return elements
