# The antiferromagnet of the half-filled square lattice. Its magnetisation vanishes at the
# temperature where the eigenvalue of the normal state reaches 1.

model: {lattice: square, U: 4, density: 1}

order: antiferro
solver: {error: 0.015, max_minutes: 2}

cases:
  - {cluster: 1, temperature: [0.1, 0.16, 0.19, 0.21, 0.28]}
  - {cluster: 4, temperature: [0.1, 0.13, 0.15, 0.165, 0.24]}
  - cluster: [1, 4]
    temperature: [0.24, 0.2, 0.17]
    order: none
    susceptibilities: [antiferro]
    vertex: {error: 0.002}
