"""Embedding a cluster in the lattice: coarse-graining and the self-consistent loop."""
