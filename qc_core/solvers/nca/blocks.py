"""The smallest blocks that hold a family of symmetric matrices, found from three random members.

A symmetry makes every member ⊕ M ⊗ 1, where the unit matrix runs over the states of a multiplet.
So the eigenspaces of one member are the multiplets. A second member joins those of equal quantum
numbers into a block, and shows which of their states correspond. No group has to be named: number,
spin, momentum, the point group and particle-hole symmetry all come out of this.
"""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from qc_core.arrays import Array

DEGENERATE, UNCOUPLED = 1e-10, 1e-7  # for matrices whose norm is about 1


def common_blocks(first: Array, second: Array, third: Array) -> list[Array]:
    """The basis of each block, as [copy, configuration, state]."""
    levels, vectors = np.linalg.eigh(first)
    starts = np.flatnonzero(np.diff(levels, prepend=-np.inf) > DEGENERATE)
    multiplets = np.split(vectors, starts[1:], axis=1)
    squares = (vectors.T @ second @ vectors) ** 2
    couplings = np.sqrt(np.add.reduceat(np.add.reduceat(squares, starts), starts, axis=1))
    tree = minimum_spanning_tree(-couplings * (couplings > UNCOUPLED))
    labels, blocks = connected_components(tree, directed=False)[1], []
    for root in np.unique(labels, return_index=True)[1]:
        members, parents = breadth_first_order(tree, root, directed=False)
        whole = np.hstack([multiplets[i] for i in members])[None]
        if len({multiplets[i].shape for i in members}) > 1:
            blocks.append(whole)
            continue
        for i in members[1:]:
            left, _, right = np.linalg.svd(multiplets[i].T @ second @ multiplets[parents[i]])
            multiplets[i] = multiplets[i] @ left @ right
        copies = np.transpose([multiplets[i] for i in members])
        # The copies of a complex representation have no real basis in which they are alike.
        blocks.append(copies if _alike(copies, third) else whole)
    return blocks


def _alike(copies: Array, matrix: Array) -> bool:
    own = copies[0].T @ matrix @ copies[0]
    return bool(np.abs(matrix @ copies - copies @ own).max() < UNCOUPLED)
