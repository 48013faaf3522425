# One doped site by every solver, at a weak and at a strong U. The report overlays their
# self-energies: the exact ones agree, and each approximation holds at one end.

model: {lattice: square, U: [2, 12], density: 0.9}
temperature: 0.5
cluster: 1

solver:
  kind: [ctqmc, hirsch-fye, ed, nrg, nca, sopt, flex]
  max_minutes: 2
