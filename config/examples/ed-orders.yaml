# The antiferromagnet of one site from T = 0 through its Néel temperature, by exact diagonalisation.

model:
  lattice: square
  U: 4
  density: 1

order: antiferro               # with U: -4, s-wave has half this order parameter
temperature: [0, 0.1, 0.18, 0.21, 0.22, 0.225, 0.235, 0.25]
cluster: 1
solver: {kind: ed, bath_sites: 4}

# A d-wave superconductor needs four sites. This takes about half an hour:
# cases:
#   - model: {U: 8, density: 0.9}
#     order: d-wave
#     method: cdmft
#     temperature: 0
#     cluster: 2x2
#     solver: {bath_sites: 8, max_minutes: 60}
