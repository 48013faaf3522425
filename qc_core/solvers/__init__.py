"""Cluster solvers. Each takes the one `ClusterProblem` and returns a `Sample`."""
