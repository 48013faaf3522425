"""Limits of a series of points: `transition` finds Tc from λ(T), `size` takes Nc to infinity."""
