"""The campaign, and how a run begins and ends.

There is no `configfile:` here, since Snakemake would merge its keys into the user's file.
"""

from qc_core.campaign.runner import Runner
from qc_core.campaign.terminal import hush

runner = Runner.from_snakemake(workflow.config_settings.configfiles, workflow.config_settings.config)
results = runner.results

if not (workflow.output_settings.dryrun or workflow.output_settings.verbose):
    hush(logger)


wildcard_constraints:
    point="[^/]+",


onstart:
    runner.start(sum(not job.rule.norun for job in workflow.dag.needrun_jobs()))


onsuccess:
    runner.finish()


onerror:
    runner.salvage()
