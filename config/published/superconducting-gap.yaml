# The superconducting gap of the 2x2 cluster of the DCA at U = 8 and 5% doping: the density of
# states and the local spin and charge spectra, above and below Tc.
#
# Tc is 0.073 here and 0.087 in the review, so T = 0.1 lies above both and T = 0.055 below both.
# Larger budgets continue the runs and shrink the errors.

model:
  lattice: square
  U: 8
  density: 0.95

cluster: 2x2
order: d-wave
sequence: cooling     # a start from Hartree is dear at the lower T
spectra: true

cases:
  - {temperature: 0.1, solver: {error: 0.05, max_minutes: 9, normal_share: 0.15}}
  - {temperature: 0.055, solver: {error: 0.05, max_minutes: 50.5, normal_share: 0.34}}

published:
  source: >-
    Maier, Jarrell, Macridin and Slezak, as reviewed by Maier, Jarrell, Pruschke and Hettler,
    Rev. Mod. Phys. 77, 1027 (2005)
  claim: >-
    Below Tc the pseudogap of the density of states and of the spin spectrum turns into a
    superconducting gap, which opens in the charge spectrum too. Well below Tc all three have narrow
    peaks near ω = 0.4 t. The superconductor has a lower kinetic energy than the normal state, and
    almost the same potential energy.
  figures: [dos, dynamic_local, energy_T]
