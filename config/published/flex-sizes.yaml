# With FLEX, isolated lattices and the DCA reach sizes at which both are linear in 1/L², and their
# limits can be compared. The quantity is -G((pi,0), beta/2), the weight near the Fermi level.

model:
  lattice: square
  U: 1.57
  density: 1

beta: 30                       # the review does not give its temperature
method: [dca, finite]
cluster: [28x28, 32x32, 36x36, 42x42, 48x48]   # even sides, so that (pi,0) is a cluster momentum

solver:
  kind: flex

published:
  source: >-
    Aryanpour, Hettler and Jarrell, as reviewed by Maier, Jarrell, Pruschke and
    Hettler, Rev. Mod. Phys. 77, 1027 (2005)
  claim: >-
    With FLEX, G((π,0), β/2) of finite lattices and of the DCA both scale as 1/L², and their
    extrapolations to the infinite lattice coincide.
  figures: [limit_meeting_antinodal_weight]
