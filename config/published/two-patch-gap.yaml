# The gap of the half-filled square lattice against U, in the DCA with two patches and the NRG at
# T = 0. The review names no values of U, so these are ours.
#
# A gap leaves few states that matter, so half the usual number is kept.

model:
  lattice: square
  U: [0.5, 1, 2, 4, 8]
  density: 1

temperature: 0
cluster: 2
solver: {kind: nrg, kept_states: 1000}
spectra: true

published:
  source: Maier, Jarrell, Pruschke and Hettler, Rev. Mod. Phys. 77, 1027 (2005)
  claim: >-
    The paramagnet has a gap at every U > 0, with no Mott transition. The gap grows quickly with U,
    and so does the weight of the incoherent parts of the spectrum.
  figures: [gap, spectra_U, patch_U4]
