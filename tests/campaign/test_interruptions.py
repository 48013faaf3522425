"""Runs that are stopped, killed, or started twice."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from qc_core.campaign import claim
from qc_core.campaign.claim import Claim
from qc_core.campaign.errors import InputError
from qc_core.campaign.layout import Results
from qc_core.campaign.status import status_rows
from qc_core.campaign.storage import peek

COMMAND = [Path(sys.executable).with_name("qcluster"), "run", "study.yaml", "--until", "solve"]
ENDLESS = "{model: {lattice: square, U: 4}, beta: 2, cluster: 2x2, solver: {error: 1.0e-6}}"


def seconds_of_work(run):
    """The CPU time of the run's job, which is a fork of a server that the run has started."""
    with suppress(psutil.Error):
        jobs = [job for server in psutil.Process(run.pid).children() for job in server.children()]
        return sum(job.cpu_times().user for job in jobs)
    return 0


@pytest.fixture
def start():
    """Starts the run in a process group of its own, and waits until its solver is at work."""
    processes = []

    def started(campaign):
        ((name, _),) = campaign.points.items()
        process = subprocess.Popen(
            COMMAND, stderr=subprocess.PIPE, text=True, start_new_session=True
        )
        processes.append(process)
        while seconds_of_work(process) < 1.5:
            assert process.poll() is None
            time.sleep(0.2)
        assert status_rows(campaign)[0]["solve"] == "running"
        return process, campaign.results.point(name)

    yield started
    for process in processes:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)


def test_a_point_goes_on_after_every_kind_of_stop(load, start):
    campaign, spent = load(ENDLESS), [0]
    stops = [(os.killpg, signal.SIGINT), (os.killpg, signal.SIGKILL), (os.killpg, signal.SIGTERM)]
    for send, number in [*stops, (os.kill, signal.SIGTERM)]:
        process, files = start(campaign)
        send(process.pid, number)
        output = process.communicate(timeout=120)[1]
        assert process.returncode != 0
        assert "Traceback" not in output and "FAILED" not in output
        assert status_rows(campaign)[0]["solve"] == "paused"
        if number != signal.SIGKILL:
            spent.append(peek(files.checkpoint("solve"))[0]["cpu_seconds"])
            assert spent[-1] > spent[-2]

    load(ENDLESS.replace("1.0e-6", "0.1"))
    assert subprocess.run(COMMAND, timeout=300).returncode == 0
    assert peek(files.result("solve"))[0]["cpu_seconds"] >= spent[-1]
    assert not list(campaign.results.runs.iterdir())


def test_a_running_campaign_refuses_a_second_run_but_not_another_campaign(load):
    results = load(ENDLESS).results
    first, neighbour = Claim.new(results), Claim.new(Results(results.folder.with_name("other")))
    first.take(print)
    neighbour.take(print)
    second = subprocess.run(COMMAND, capture_output=True, text=True, timeout=300)
    assert second.returncode == 2
    assert "results/study is in use" in second.stderr and str(os.getpid()) in second.stderr
    assert Claim.all_on(results) == [first]


def edit_owner(run, **changes):
    owner = run.folder / "owner"
    owner.write_text(json.dumps(json.loads(owner.read_text()) | changes))


def test_a_run_on_another_machine_is_judged_by_its_heartbeat(tmp_path, monkeypatch):
    monkeypatch.setattr(claim, "BEAT_SECONDS", 0.1)
    far, near = Claim.new(Results(tmp_path)), Claim.new(Results(tmp_path))
    far.take(print)
    edit_owner(far, host="login2", place="login2")
    with pytest.raises(InputError, match="in use by a run on login2"):
        near.take(print)
    (far.folder / "beat").unlink()
    near.take(print)
    assert far.withdrawn and not near.withdrawn


def test_a_reused_process_id_does_not_keep_a_dead_run_alive(tmp_path):
    dead, new = Claim.new(Results(tmp_path)), Claim.new(Results(tmp_path))
    dead.take(print)
    edit_owner(dead, born=-100)
    new.take(print)
    assert Claim.all_on(Results(tmp_path)) == [new]
