rule tile:
    """Cluster momenta, their patches and the quadrature over them."""
    input:
        agenda.if_stale("tile"),
    output:
        agenda.pattern("tile"),
    priority: agenda.priority
    localrule: True
    run:
        runner.point_job("tile", wildcards.point)
