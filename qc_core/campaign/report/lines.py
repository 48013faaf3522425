"""The headline numbers as a few aligned lines for the terminal."""

import textwrap
from pathlib import Path

from qc_core.campaign.report import findings
from qc_core.campaign.report.findings import Row
from qc_core.campaign.report.order_findings import order_findings
from qc_core.campaign.report.study import Study
from qc_core.campaign.report.wording import NO_NUMBER

MOST_ROWS = 12
COLUMNS = 100
# Remarks that the other columns imply.
ROUTINE = (" passes 1 between", "m vanishes between", "(single cell, by default)")
POOR_FIT = "poor fit, so the error is widened"

LIMIT_COLUMNS = {"quantity": "Nc → ∞", "T": "T", "value": "value", "form": "form"}
LIMIT_COLUMNS |= {"goodness": "χ²/dof"}


def headline(results_folder: Path) -> str:
    """The orders found, Tc by cluster, the limits Nc → ∞, their notes, and the doubtful points."""
    study = Study(results_folder)
    notes: dict[str, int] = {}
    limits, transitions = findings.limits(study), findings.transitions(study)
    blocks = [
        "\n".join(textwrap.fill(finding, COLUMNS) for finding in order_findings(study)),
        _table(transitions, _transition_columns(transitions), notes),
        _table(limits, LIMIT_COLUMNS, notes) if limits else findings.unattempted(study),
        "\n".join(_footnote(number, note) for note, number in notes.items()),
        textwrap.fill(findings.unfitted(study), COLUMNS),
        textwrap.fill(findings.warnings(study), COLUMNS),
        findings.doubts(study),
    ]
    return "\n\n".join(filter(None, blocks))


def _transition_columns(rows: list[Row]) -> dict[str, str]:
    names = {row["quantity"] for row in rows}
    value = {"value": names.pop()} if len(names) == 1 else {"quantity": "", "value": "T"}
    source = {"source": "from"} if findings.names_sources(rows) else {}
    return {"Nc": "Nc", "cluster": "cluster", **value, **source, "kind": ""}


def _table(rows: list[Row], columns: dict[str, str], notes: dict[str, int]) -> str:
    """Aligned lines. The rows' remarks are numbered, and added to `notes`."""
    if not rows:
        return ""
    # Where rows must go, those without a number go first.
    shown = sorted(rows, key=lambda row: len(rows) > MOST_ROWS and _is_blank(row))
    columns = ({"series": "series"} if rows[0]["series"] else {}) | columns
    cells = [[*columns.values(), ""]]
    cells += [[*(row[name] for name in columns), _marks(row, notes)] for row in shown[:MOST_ROWS]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    if len(rows) > MOST_ROWS:
        lines.append(f"... and {len(rows) - MOST_ROWS} more in the report")
    return "\n".join(lines)


def _is_blank(row: Row) -> bool:
    return row["value"] == NO_NUMBER or row.get("kind") == "none"


def _marks(row: Row, notes: dict[str, int]) -> str:
    remarks = [POOR_FIT if r.startswith("poor fit") else r for r in row["note"].split("; ") if r]
    remarks = [remark for remark in remarks if not any(words in remark for words in ROUTINE)]
    if row["doubt"]:
        remarks.append(f"among its data: {row['doubt']}")
    return "".join(f"[{notes.setdefault(remark, len(notes) + 1)}]" for remark in remarks)


def _footnote(number: int, note: str) -> str:
    return textwrap.fill(f"[{number}] {note}", COLUMNS, subsequent_indent="    ")
