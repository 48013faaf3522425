"""From Snakemake's command line to a Runner."""

import atexit
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import psutil

from qc_core.campaign import slurm
from qc_core.campaign.agenda import LOCAL, QUEUED, Agenda
from qc_core.campaign.claim import Claim
from qc_core.campaign.errors import InputError
from qc_core.campaign.layout import default_campaign
from qc_core.campaign.limits import check_hilbert_space
from qc_core.campaign.plan import ALREADY_READ, Campaign, load_campaign
from qc_core.campaign.runner import Runner
from qc_core.campaign.terminal import say

CAPS = ("max_runtime", "max_memory")
RUN_VARIABLE = "QCLUSTER_RUN"  # tells a submitted job which run it belongs to


def launch(workflow: Any) -> Runner:
    """The runner for the campaign that Snakemake was pointed to, or an exit with status 2."""
    settings = workflow.config_settings
    try:
        caps = _caps(settings.config)
        if not workflow.is_main_process:
            return Runner(slurm.Queue(_published(), **caps), slurm.deadline())
        file = _campaign_file(settings.configfiles, settings.config)
        agenda = _agenda(file, caps.get("max_runtime"), workflow.output_settings.dryrun)
        agenda.spare.total = lambda: (workflow.local_exec and workflow.resource_settings.cores) or 1
        return Runner(slurm.Queue(agenda, **caps))
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


def _agenda(file: Path, max_runtime: int | None, dryrun: bool) -> Agenda:
    """The file is read again, because Snakemake's own reading has lost the line numbers."""
    campaign = ALREADY_READ.pop(file, None) or load_campaign(file)
    if max_runtime is None:
        _check_this_machine(campaign, file)
    claim = Claim.new(campaign.results)
    if not dryrun:
        atexit.register(claim.release)
        claim.take(say)
        os.environ[RUN_VARIABLE] = str(claim.folder)
    if max_runtime is None:
        return Agenda.draw_up(campaign, claim, LOCAL)
    seconds = min(QUEUED.batch_seconds, 60 * max_runtime / slurm.SAFETY)
    grouping = replace(
        QUEUED, batch_seconds=seconds, cheap_seconds=min(QUEUED.cheap_seconds, seconds)
    )
    return Agenda.draw_up(campaign, claim, grouping)


def _check_this_machine(campaign: Campaign, file: Path) -> None:
    """Finished points may have been solved on a larger one."""
    own = psutil.virtual_memory().total / 1e6
    for name, point in campaign.points.items():
        if not campaign.results.point(name).result("solve").exists():
            try:
                check_hilbert_space(point, own, "this machine has")
            except InputError as error:
                error.file = str(file)
                raise


def _published() -> Agenda:
    if RUN_VARIABLE not in os.environ:
        raise InputError(f"this job lacks {RUN_VARIABLE}; let the executor export the environment")
    try:
        return Agenda.published(Claim(Path(os.environ[RUN_VARIABLE])))
    except FileNotFoundError:
        raise InputError("the run that submitted this job has ended") from None


def _caps(config: Mapping[str, Any]) -> dict[str, Any]:
    caps = {key: config[key] for key in CAPS if key in config}
    for key, value in caps.items():
        if not isinstance(value, int) or value < 1:
            raise InputError(f"--config {key} takes a positive whole number, not {value}")
    return caps


def _campaign_file(configfiles: Sequence[Path], config: Mapping[str, Any]) -> Path:
    """`qcluster run` passes --config campaign=FILE, so that Snakemake need not parse the file."""
    if overrides := [key for key in config if key not in ("campaign", *CAPS)]:
        raise InputError(f"--config cannot set {overrides[0]}; write it in the campaign file")
    files = [*configfiles, *([unquote(str(config["campaign"]))] if "campaign" in config else [])]
    if len(files) > 1:
        raise InputError("a run takes one campaign file; name only one, and join grids with cases")
    return Path(str(files[0])) if files else default_campaign()
