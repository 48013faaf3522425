# CDMFT at T = 0 by exact diagonalisation: two sites of the chain, as the bath grows.

model:
  lattice: chain
  U: 4
  density: 1

method: cdmft
temperature: 0
cluster: 2

spectra: true                  # on the real axis, with no continuation

# The error of a discrete bath is only estimated, so compare several.
cases:
  - solver: {kind: ed, bath_sites: 2}
  - solver: {kind: ed, bath_sites: 4}
  - solver: {kind: ed, bath_sites: 6}
