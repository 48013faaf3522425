"""The `qcluster` command. Each subcommand imports what it needs, so that the others start fast."""

import argparse
import io
import os
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from qc_core import __version__
from qc_core.campaign.errors import InputError, blame, suggestion
from qc_core.campaign.layout import examples, workflow_root


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand and return the exit status: 0, 1 if a job failed, 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal without Greek must not end a run
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = vars(_parser().parse_args(argv))
    try:
        return arguments.pop("command")(**arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as with `| head`; the flush at exit must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def run(file: Path, options: list[str]) -> int:
    """Compute a campaign into ./results/."""
    from qc_core.campaign.plan import load_campaign
    from qc_core.campaign.terminal import print_ending

    if any(re.match(r"--config|-C", option) for option in options):
        raise InputError(f"--config and --configfile do not apply; write the keys in {file}")
    results = load_campaign(file).results
    before = _modified(results.report)
    status = _snakemake(file, options)
    # Snakemake calls no handler when all is up to date. Other options may ask for no run at all.
    plain = re.fullmatch(r"((--cores|--jobs|-c|-j)[ =]?\w+)?", " ".join(options))
    if status == 0 and plain and before is not None and before == _modified(results.report):
        print_ending(results)
    return status


def check(file: Path) -> int:
    """Validate a campaign file and list its points."""
    from qc_core.campaign.plan import load_campaign

    campaign = load_campaign(file)
    rows = [
        {**point.parameters(), "stages": " ".join(point.stages[1:]), "point": name}
        for name, point in campaign.points.items()
    ]
    shared = {key: value for key, value in rows[0].items() if all(r[key] == value for r in rows)}
    shared.pop("point", None)
    print(f"{len(rows)} point(s), to be stored in {campaign.results.folder}")
    print("All have " + ", ".join(f"{key}: {_cell(value)}" for key, value in shared.items()) + "\n")
    _print_table([{key: row[key] for key in row if key not in shared} for row in rows])
    return 0


def status(file: Path) -> int:
    """Show where each point of a campaign stands."""
    from qc_core.campaign.plan import load_campaign
    from qc_core.campaign.status import status_rows

    campaign = load_campaign(file)
    _print_table(status_rows(campaign))
    if campaign.results.report.exists():
        print(f"\nLatest report: {campaign.results.report}")
    return 0


def init(example: str, output: Path | None) -> int:
    """Write a commented campaign file to start from."""
    if example not in examples():
        raise InputError(f"there is no example '{example}'; {suggestion(example, examples())}")
    path = output or Path(f"{example}.yaml")
    try:
        with path.open("xb") as stream:
            stream.write(examples()[example].read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another file with --output") from None
    print(f"Wrote {path}. Edit it, or go on with: qcluster run {shlex.quote(str(path))}")
    return 0


def clusters(lattice: str, sites: range, top: int) -> int:
    """Rank the clusters of a lattice by their imperfection."""
    from qc_core.campaign.catalogue import cluster_rows

    with blame():
        rows = cluster_rows(lattice, sites, top)
    _print_table(rows)
    print("\n* is the cluster that the bare number gives in a campaign file.")
    return 0


def _snakemake(file: Path, options: list[str]) -> int:
    """Snakemake runs in this process, so that it gets the signals meant for the run."""
    from snakemake.cli import main as snakemake

    root = workflow_root()
    has_cores = any(re.match(r"--cores|--jobs|-c|-j", option) for option in options)
    argv = [
        *("--config", f"campaign={quote(str(file.absolute()))}"),  # else it is parsed as YAML
        *("--workflow-profile", str(root / "profiles" / "default")),
        *([] if has_cores else ["--cores", "all"]),
        *("--snakefile", str(root / "Snakefile")),
    ]
    try:
        snakemake(argv + options)
    except SystemExit as exit:
        return int(exit.code or 0)
    return 0


def _modified(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _cell(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _print_table(rows: Sequence[Mapping[str, object]]) -> None:
    lines = [list(rows[0]), *([_cell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def _sizes(text: str) -> range:
    match = re.fullmatch(r"(\d+)(?:\s*[-–]\s*(\d+))?", text.strip())
    if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
        raise argparse.ArgumentTypeError(f"'{text}' gives no sizes; write 16, or a span like 8-32")
    return range(int(match[1]), int(match[2] or match[1]) + 1)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qcluster", description="Quantum cluster theories of correlated electrons."
    )
    parser.add_argument("--version", action="version", version=f"qcluster {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    sub = {}
    for command in (run, check, status, init, clusters):
        text = command.__doc__
        sub[command.__name__] = commands.add_parser(command.__name__, help=text, description=text)
        sub[command.__name__].set_defaults(command=command)

    for name in ("run", "check", "status"):
        sub[name].add_argument("file", type=Path, metavar="FILE", help="the campaign file")
    sub["run"].add_argument(
        "options", nargs=argparse.REMAINDER, help="Snakemake's options, such as --cores 4 or -n"
    )
    sub["init"].add_argument(
        "example",
        nargs="?",
        default="first-run",
        metavar="EXAMPLE",
        help=f"{', '.join(examples())} (default: first-run)",
    )
    sub["init"].add_argument("-o", "--output", type=Path, help="default: EXAMPLE.yaml")
    sub["clusters"].add_argument("lattice", metavar="LATTICE", help="such as square or cubic")
    sub["clusters"].add_argument(
        "--sites", type=_sizes, default="1-32", help="a size or a span (default: 1-32)"
    )
    sub["clusters"].add_argument(
        "--top", type=int, default=3, help="clusters to show of each size, 0 for all (default: 3)"
    )
    return parser
