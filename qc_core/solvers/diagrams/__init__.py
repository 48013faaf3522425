"""Weak coupling: second order in U, and the exchange of fluctuations."""
