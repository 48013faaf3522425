rule vertex:
    """Susceptibilities and leading eigenvalues, measured in the converged bath."""
    input:
        runner.pattern("solve"),
    output:
        runner.pattern("vertex"),
    params:
        request=runner.request("vertex"),
    priority: runner.priority
    run:
        runner.point_job("vertex", wildcards.point)
