rule batch:
    """All stages of several points, each of which would cost less than scheduling it."""
    input:
        agenda.repairs,
    output:
        touch(agenda.batch_pattern),
    resources:
        **queue.requests("batch"),
    run:
        runner.batch_job(int(wildcards.batch))
