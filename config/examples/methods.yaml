# Three roads to the infinite chain: DCA, CDMFT and isolated rings, at the same sizes.
# The report extrapolates each method with its own leading correction.

model:
  lattice: chain
  U: 4
  mu: 2                        # U/2 is half filling

beta: 2
method: [dca, cdmft, finite]
cluster: [4, 6, 8, 12]

solver:
  max_minutes: 2               # CPU budget of each of the 12 points
