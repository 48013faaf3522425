# The d-wave superconductor of the 2x2 cluster at U = 6 and 5% doping. The eigenvalue of the normal
# state reaches 1 at T = 0.076, as the campaign d-wave-tc shows.

model: {lattice: square, U: 6, density: 0.95}
cluster: 2x2

order: d-wave
sequence: cooling
solver: {error: 0.05}

cases:
  - {temperature: 0.1, solver: {max_minutes: 6}}
  - {temperature: 0.068, solver: {max_minutes: 15}}
  - {temperature: [0.061, 0.053], solver: {max_minutes: 13}}
