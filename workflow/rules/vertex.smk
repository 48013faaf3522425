rule vertex:
    """Susceptibilities and leading eigenvalues: measured here, or merged from their parts."""
    input:
        ancient(agenda.pattern("solve")),
        agenda.parts,
        agenda.if_stale("vertex"),
    output:
        agenda.pattern("vertex"),
    threads: agenda.cores("vertex")
    resources:
        **queue.requests("vertex"),
    priority: agenda.priority
    run:
        runner.point_job("vertex", wildcards.point, threads)


rule vertex_part:
    """One of the `vertex.jobs` shares of a measurement."""
    input:
        ancient(agenda.pattern("solve")),
    output:
        agenda.part_pattern,
    threads: agenda.cores("vertex_part")
    resources:
        **queue.requests("vertex_part"),
    priority: agenda.priority
    run:
        runner.point_job("vertex", wildcards.point, threads, int(wildcards.part))
