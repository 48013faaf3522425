rule summary:
    """One row for each point."""
    input:
        agenda.point_files,
        agenda.repairs,
    output:
        results.summary,
        agenda.receipt,
    localrule: True
    run:
        runner.summary_job()


rule scaling:
    """Transition temperatures, and extrapolations in the cluster size."""
    input:
        results.summary,
    output:
        results.scaling,
        results.transitions,
        results.extrapolations,
    localrule: True
    run:
        runner.campaign_job("scaling")
