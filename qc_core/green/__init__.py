"""Green functions: their frequency grid, their symmetry in space, and their statistics."""
