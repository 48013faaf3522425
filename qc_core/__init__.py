"""Quantum cluster theories of correlated electrons."""

__version__ = "0.1.0"
