# Antiferromagnetism and d-wave pairing against doping, on the 2x2 cluster of the DCA.
#
# The source has β = 15. In the DCA that is too warm for pairs, so a colder series stands beside it.

model: {lattice: square, U: 4.8, tp: -0.15}
cluster: 2x2
order: antiferro+d-wave
solver: {error: 0.03}

cases:
  - {model: {density: 0.94}, beta: 24, solver: {max_minutes: 29}}
  - {model: {density: 0.88}, beta: 24, solver: {max_minutes: 11}}
  - {model: {density: 1}, beta: [15, 24], solver: {max_minutes: 2.5}}
  - {model: {density: [0.94, 0.88]}, beta: 15, solver: {max_minutes: 3.5}}

published:
  source: >-
    Lichtenstein and Katsnelson, Phys. Rev. B 62, R9283 (2000), as reviewed by Maier, Jarrell,
    Pruschke and Hettler, Rev. Mod. Phys. 77, 1027 (2005)
  claim: >-
    At β = 15 the two orders coexist over a wide range of doping. The magnetic one is largest
    without doping, where the superconducting one vanishes.
  figures: [order_density]
