# Hole doping with a cuprate's second-neighbour hopping: 3 densities x 4 temperatures.
# Away from half filling the Monte Carlo has a sign problem; watch `sign` in summary.csv.

model:
  lattice: square
  tp: -0.2
  U: 6
  density: [0.95, 0.9, 0.8]

temperature: {from: 1, to: 0.25, count: 4, spacing: log}

cluster:
  vectors: [[2, 2], [-2, 2]]   # `qcluster clusters square` lists others

solver:
  error: 0.02
  max_minutes: 10              # a point that spends this is marked, not dropped

spectra:
  omega: {from: -10, to: 10, count: 401}
  k: [[1, 0], [0.5, 0.5]]      # antinode and node, in units of pi
