"""What the ordered states of a campaign show, in a few sentences."""

import numpy as np
import pandas as pd

from qc_core.campaign.report import states
from qc_core.campaign.report.study import Study, main_axis
from qc_core.campaign.report.wording import joined, source_name, with_error
from qc_core.campaign.summary import CHANGE, PARTS

MOST_FINDINGS = 6
FEW_SWEEPS = 4  # of more, the phase diagram tells better
SYMBOLS = {"density": "n", "mu": "μ"}


def order_findings(study: Study) -> list[str]:
    """Along the main parameter at the coldest T, and then down each sweep of temperatures."""
    if not study.order_names:
        return []
    rows = states.order_sizes(study)
    rows = rows[rows["free"]]
    found, sweeps = [], [sweep for _, sweep in rows.groupby(["series", "Nc", "cluster"])]
    if axis := main_axis(rows):
        coldest: dict[tuple[str, str], pd.DataFrame] = {}
        for curve in states.curves(study, rows, axis):
            coldest.setdefault((curve["rest"].iloc[0], curve["cluster"].iloc[0]), curve)
        found = [_along(study, curve, axis) for curve in coldest.values()]
    if found:
        sweeps = [sweep for sweep in sweeps if sweep["T"].nunique() > 1]
        sweeps *= len(sweeps) <= FEW_SWEEPS
    found += [_on_cooling(study, sweep) for sweep in sweeps]
    rest = len(found) - MOST_FINDINGS
    return found[:MOST_FINDINGS] + [f"The tables have {rest} more."] * (rest > 0)


def _along(study: Study, curve: pd.DataFrame, axis: str) -> str:
    first, symbol = curve.iloc[0], SYMBOLS.get(axis, axis)
    clauses = []
    for name, rows in curve.sort_values(axis).groupby("name", sort=False):
        rows = rows.set_index(axis)
        where = _stretches(rows["ordered"], symbol)
        unclear = _stretches(~(rows["ordered"] | rows["zero"]), symbol)
        clause = f"{name} order at {where}" if where else f"no {name} order"
        clauses.append(clause + f" (undecided at {unclear})" * bool(unclear))
    heading = joined(first["rest"], first["size"], f"T = {first['T']:.4g}")
    sentences = [f"{heading}: {'; '.join(clauses)}.", _coexistence(curve, axis, symbol)]
    if curve["ordered"].any():
        last = curve[curve["ordered"]].query("name == name.iloc[-1]")
        best = last[axis][last["y"].idxmax()]
        sentences.append(_state(study, curve[curve[axis] == best], f"{symbol} = {best:.4g}"))
    return " ".join(filter(None, sentences))


def _on_cooling(study: Study, sweep: pd.DataFrame) -> str:
    first = sweep.iloc[0]
    onsets = "; ".join(_onset(study, rows) for _, rows in sweep.groupby("name", sort=False))
    sentences = [f"{joined(first['series'], first['size'])}: {onsets}."]
    sentences.append(_coexistence(sweep, "T", "T"))
    if sweep["ordered"].any():
        coldest = sweep["T"][sweep["ordered"]].min()
        sentences.append(_state(study, sweep[sweep["T"] == coldest], f"T = {coldest:.4g}"))
    return " ".join(filter(None, sentences))


def _onset(study: Study, rows: pd.DataFrame) -> str:
    name, (own, others) = rows["name"].iloc[0], states.transitions_of(study, rows.iloc[0])
    if own.empty or (fit := own.iloc[0])["kind"] == "none":
        rows = rows.set_index("T").sort_index()
        if where := _stretches(rows["ordered"], "T"):
            return f"{name} order at {where}"
        where = _stretches(rows["zero"], "T")
        return f"no {name} order at {where}" if where else f"{name} order is undecided"
    words = f"{name} order sets in at T = {with_error(fit['Tc'], fit['Tc_err'])}"
    words += " (extrapolated)" * (fit["kind"] == "extrapolated")
    for _, other in others.iterrows():
        apart = abs(fit["Tc"] - other["Tc"]) / np.hypot(fit["Tc_err"], other["Tc_err"])
        theirs = with_error(other["Tc"], other["Tc_err"])
        words += f", {apart:.1f} errors from the {theirs} of {source_name(other['source'])}"
    return words


def _stretches(flags: pd.Series, symbol: str) -> str:
    """`n = 0.8 to 0.9, 1`, from flags over the rising values of an axis."""
    ends = (dict.fromkeys(f"{flags.index[i]:.4g}" for i in run) for run in states.runs(flags))
    return f"{symbol} = {joined(*map(' to '.join, ends))}" * bool(flags.any())


def _coexistence(curve: pd.DataFrame, axis: str, symbol: str) -> str:
    if curve["name"][curve["ordered"]].nunique() < 2:
        return ""
    where = _stretches(states.coexisting(curve, axis), symbol)
    return f"They coexist at {where}." if where else "No point has both."


def _state(study: Study, rows: pd.DataFrame, place: str) -> str:
    """One point, from a row for each of its orders."""
    point = states.summary_rows(study, rows).iloc[0]
    sizes = [
        f"the {f'{row.name} ' * (len(rows) > 1)}order parameter is {with_error(row.y, row.err)}"
        for row in rows[rows["ordered"]].itertuples()
    ]
    if point.get("gap", 0) > 0:
        sizes.append(f"the gap {with_error(point['gap'], point['gap_err'])}")
    changes = [_change(point, name) for name in PARTS if pd.notna(point.get(CHANGE.format(name)))]
    beside = f" Beside the normal state, {' and '.join(changes)}." * bool(changes)
    return f"At {place} {' and '.join(sizes)}.{beside}"


def _change(point: pd.Series, name: str) -> str:
    change, error = (point[CHANGE.format(name) + end] for end in ("", "_err"))
    if not abs(change) > 2 * error:
        return f"the {name.replace('_', ' ')} is the same within {2 * error:.2g}"
    side = "lower" if change < 0 else "higher"
    return f"the {name.replace('_', ' ')} is {side} by {with_error(abs(change), error)}"
