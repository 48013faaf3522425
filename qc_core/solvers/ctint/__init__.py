"""Continuous-time Monte Carlo in the interaction expansion (CT-INT)."""

from qc_core.solvers.ctint.solver import InteractionExpansion, precompile

__all__ = ["InteractionExpansion", "precompile"]
