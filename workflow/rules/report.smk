rule report:
    """One self-contained page, and its figures as files."""
    input:
        results.summary,
        results.scaling,
    output:
        results.report,
    localrule: True
    run:
        runner.campaign_job("report")
