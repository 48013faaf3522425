# Frustration against the pseudogap: a hopping along one diagonal turns the half-filled square
# lattice into the triangular one. The NCA on the 2x2 cluster of the DCA, at U = 6 and T = 0.6.
#
# With t_diagonal the patches are squares. The paper draws its patches in the triangular lattice's
# own zone, as the second case does. The review's text does not list the values of the hopping.

model: {U: 6, density: 1}

temperature: 0.6
cluster: 2x2
solver: {kind: nca}
spectra: true

cases:
  - {model: {lattice: square, t_diagonal: [0, 0.5, 0.8, 1]}}
  - {model: {lattice: triangular}}

published:
  source: >-
    Imai and Kawakami, Phys. Rev. B 65, 233103 (2002), as reviewed by Maier, Jarrell, Pruschke and
    Hettler, Rev. Mod. Phys. 77, 1027 (2005)
  claim: >-
    As the diagonal hopping grows from 0 to t the pseudogap diminishes, and a quasiparticle peak
    develops at the chemical potential. The change comes mainly from the patch that holds the Fermi
    surface.
  figures: [spectra_t_diagonal, spectra_lattice]
