"""Monte Carlo in discrete time (Hirsch and Fye), extrapolated to Δτ = 0."""
