rule tile:
    """Cluster momenta, their patches and the quadrature over them."""
    output:
        runner.pattern("tile"),
    priority: runner.priority
    run:
        runner.point_job("tile", wildcards.point)
