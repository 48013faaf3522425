# The pseudogap of the square lattice at U = 12 and 5% doping, by the NCA on the 2x2 cluster of the
# DCA. The spectra are solved on the real axis, so nothing is continued.
#
# The review's text does not list the temperatures of its figure.

model: {lattice: square, U: 12, density: 0.95}

temperature: [0.6, 0.4, 0.3, 0.2, 0.1]
cluster: 2x2
solver: {kind: nca}

spectra:
  omega: {from: -2, to: 2, count: 201}
  k: [[1, 0], [0.5, 0.5]]        # antinode and node, in units of pi

published:
  source: >-
    Maier, Nonlocal Dynamical Correlations in Strongly Interacting Fermion Systems (Logos, Berlin,
    2001), as reviewed by Maier, Jarrell, Pruschke and Hettler, Rev. Mod. Phys. 77, 1027 (2005)
  claim: >-
    Above T = 0.3 the density of states has no pseudogap. On cooling it distorts at the chemical
    potential, and from about T = 0.3 down a pseudogap emerges there.
  figures: [dos]
