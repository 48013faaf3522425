rule solve:
    """The self-consistent loop."""
    input:
        runner.pattern("tile"),
    output:
        runner.pattern("solve"),
    params:
        request=runner.request("solve"),
    priority: runner.priority
    run:
        runner.point_job("solve", wildcards.point)
