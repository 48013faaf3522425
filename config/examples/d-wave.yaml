# The d-wave superconductor of the 2x2 cluster at U = 6 and 5% doping. The eigenvalue of the normal
# state reaches 1 at T = 0.076, as the campaign d-wave-tc shows.

model: {lattice: square, U: 6, density: 0.95}
cluster: 2x2

order: d-wave
sequence: cooling
solver: {error: 0.05}

cases:
  - {temperature: 0.1, solver: {max_minutes: 4}}
  - {temperature: [0.07, 0.063, 0.055], solver: {max_minutes: 10}}
