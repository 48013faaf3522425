# The kinetic and the potential energy of the d-wave superconductor beside the normal state's, on
# the 2x2 cluster of the DCA at U = 8 and 20% doping. superconducting-gap.yaml has them at 5%.
#
# This budget shows the order, but is too short for the normal state, and so for the figure energy_T.
# To continue, raise max_minutes, and add normal_share: 0.34.

model: {lattice: square, U: 8, density: 0.8}
cluster: 2x2
order: d-wave
sequence: cooling

cases:
  - {temperature: 0.1, solver: {error: 0.03, max_minutes: 3}}
  - {temperature: 0.045, solver: {error: 0.02, max_minutes: 42}}

published:
  source: >-
    Maier, Jarrell, Macridin and Slezak, Phys. Rev. Lett. 92, 027005 (2004), as reviewed by Maier,
    Jarrell, Pruschke and Hettler, Rev. Mod. Phys. 77, 1027 (2005)
  claim: >-
    The superconductor has a lower kinetic energy than the normal state, and almost the same
    potential energy. In the theory of Bardeen, Cooper and Schrieffer it is the potential energy
    that falls.
  figures: [order_T]
