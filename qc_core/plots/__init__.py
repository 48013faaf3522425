"""Figures of the stages' datasets. Each function returns a matplotlib figure and saves nothing."""
