"""Lattices, the clusters that tile them, their symmetry and their momentum patches."""

from qc_core.lattice.betts import best_cluster, ranked_clusters
from qc_core.lattice.cluster import Cluster, rectangle
from qc_core.lattice.lattices import LATTICES, Lattice, make_lattice

__all__ = [
    "LATTICES",
    "Cluster",
    "Lattice",
    "best_cluster",
    "make_lattice",
    "ranked_clusters",
    "rectangle",
]
