# The half-filled square-lattice Hubbard model, through all five stages in a few minutes.
# It finds where each cluster orders, and extrapolates the energy and the double occupancy
# to the infinite lattice.

name: first-run                # results go to results/first-run/

model:
  lattice: square              # chain, square, triangular, honeycomb or cubic
  t: 1                         # the unit of energy
  U: 4
  density: 1                   # electrons per site; or hold mu fixed

method: dca                    # dca, cdmft or finite

solver:
  error: 0.004                 # target for the standard error of the self-energy
  max_minutes: 1               # CPU budget of one point

vertex:
  error: 0.003                 # target for the standard error of the eigenvalue

susceptibilities: [antiferro]  # its eigenvalue reaches 1 at the Neel temperature
spectra: true

scaling:
  exclude: [4]                 # a site of the 2x2 cluster meets each neighbour twice

# Each case is laid over the keys above, and a list is a sweep. A number is the best cluster
# of that size. All share T = 0.5, where the observables are extrapolated.
cases:
  - {cluster: 1, temperature: [0.5, 0.33, 0.25, 0.2]}
  - {cluster: 4, temperature: [0.5, 0.33, 0.25, 0.2, 0.17]}
  - {cluster: 8, temperature: [0.5, 0.33, 0.25, 0.2]}
  - {cluster: 16, temperature: [0.5, 0.33, 0.25, 0.2, 0.17]}
