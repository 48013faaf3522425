rule summary:
    """One row for each point."""
    input:
        runner.point_files(),
    output:
        results.summary,
        runner.receipt,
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
    params:
        form=runner.campaign.form,
        exclude=runner.campaign.exclude,
    localrule: True
    run:
        runner.campaign_job("scaling")
