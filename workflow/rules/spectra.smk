rule spectra:
    """Analytic continuation. It is cheap, so at the lowest priority it fills the gaps."""
    input:
        runner.pattern("solve"),
    output:
        runner.pattern("spectra"),
    params:
        request=runner.request("spectra"),
    run:
        runner.point_job("spectra", wildcards.point)
