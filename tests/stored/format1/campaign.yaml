model: {lattice: chain, U: 2, mu: 0.6}
beta: 1
method: finite
cluster: 2
vertex: {error: 0.02}
susceptibilities: [antiferro]
spectra: true
