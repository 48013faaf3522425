# The Neel temperature of the cubic lattice, extrapolated in the cluster size.
# Unlike the square lattice it orders at T > 0. `qcluster check` estimates the CPU time.

model:
  lattice: cubic
  U: 8

temperature: [0.6, 0.5, 0.45, 0.4, 0.36]
cluster: [1, 8, 16, 18, 26]    # each the best bipartite cluster of its size

solver:
  error: 0.02
  max_minutes: 20              # the vertex gets as much again

susceptibilities: [antiferro]

scaling:
  exclude: [1]                 # a single site has no spatial fluctuations to scale
