"""What the Monte Carlo solvers share. It holds no kernels, whose cache would miss an edit here."""
