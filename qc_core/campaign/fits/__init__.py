"""From the rows of the summary to the fits of `qc_core.scaling`, and back to tables."""
