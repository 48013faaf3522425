"""Checks that are too long or too noisy for the tests. Each prints Markdown tables."""
