"""The workflow's own cost: planning a large campaign, and running many cheap points."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import yaml

from benchmarks.common import print_table, run_parts

QCLUSTER = Path(sys.executable).with_name("qcluster")


def span(first: float, last: float, count: int) -> dict[str, float]:
    return {"from": first, "to": last, "count": count}


def timed_run(campaign: dict[str, Any], *options: str) -> dict[str, float]:
    """`qcluster run` in an empty folder. The memory is that of its largest process."""
    with tempfile.TemporaryDirectory() as folder, Path(folder, "output").open("w+") as output:
        Path(folder, "study.yaml").write_text(yaml.safe_dump(campaign))
        began = time.perf_counter()
        command = [QCLUSTER, "run", "study.yaml", "--cores", "2", *options]
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            output.seek(0)
            sys.exit(output.read()[-2000:])
    unit = 1 if platform.system() == "Darwin" else 1024
    return {"Wall s": seconds, "Peak MB": usage.ru_maxrss * unit / 1e6}


def planning() -> None:
    campaign = {
        "model": {"lattice": "square", "U": span(4, 8, 10), "density": span(0.8, 1, 10)},
        "temperature": span(0.25, 0.1, 25),
        "cluster": [8, 10, 12, 16],
    }
    row = {**timed_run(campaign, "--dry-run"), "Target": "30 s, 1,000 MB"}
    print_table("Planning 10,000 points", [row])


def cheap_points() -> None:
    campaign = {
        "model": {"lattice": "square", "U": 0, "density": span(0.6, 1, 10)},
        "temperature": span(2, 0.2, 20),
        "cluster": "2x2",
    }
    timed_run(campaign | {"model": {"lattice": "square", "U": 0}, "temperature": 1})  # compiles
    row = {"Wall s": timed_run(campaign)["Wall s"], "Target": "60 s"}
    print_table("200 points at U = 0 on two cores, with the report", [row])


if __name__ == "__main__":
    run_parts(__doc__, {"planning": planning, "cheap-points": cheap_points})
