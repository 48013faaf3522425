"""The headline numbers, as rows of text that the page and the terminal share."""

import pandas as pd

from qc_core.campaign.report.study import Study, response_status
from qc_core.campaign.report.wording import (
    counted,
    goodness,
    listed,
    quantity_name,
    with_error,
)
from qc_core.campaign.summary import STATUSES

Row = dict[str, str]


def transitions(study: Study) -> list[Row]:
    """One row for each sweep that measured a channel in which it could order."""
    rows = []
    for _, fit in study.transitions.iterrows():
        points = study.points
        sweep = points[(points["series"] == fit["series"]) & (points["cluster"] == fit["cluster"])]
        sweep = sweep[sweep["vertex_status"] != ""]
        if len(sweep) and fit["method"] != "finite":
            cells = {name: str(fit[name]) for name in ("series", "cluster", "Nc", "kind", "note")}
            cells["quantity"] = quantity_name(f"Tc_{fit['channel']}")
            cells["value"] = with_error(fit["Tc"], fit["Tc_err"])
            rows.append(cells | {"doubt": _doubt(response_status(sweep))})
    return rows


def limits(study: Study) -> list[Row]:
    """One row for each size fit that had clusters enough: Tc first, then from warm to cold."""
    return [limit(study, fit) for _, fit in attempted_fits(study).iterrows()]


def attempted_fits(study: Study) -> pd.DataFrame:
    fits = study.extrapolations
    if fits.empty:
        return fits
    fits = fits[fits["dof"] > 0].sort_values(
        "T", ascending=False, na_position="first", kind="stable"
    )
    order = {name: rank for rank, name in enumerate(study.points["series"].unique())}
    return fits.sort_values("series", key=lambda names: names.map(order), kind="stable")


def limit(study: Study, fit: pd.Series) -> Row:
    assert study.fits is not None
    stored = study.fits.isel(extrapolation=fit.name)
    sizes = stored["size_point_Nc"].values[stored["size_point_used"].values.astype(bool)]
    return {
        "series": fit["series"],
        "quantity": quantity_name(fit["quantity"]),
        "T": f"{fit['T']:.4g}" if pd.notna(fit["T"]) else "",
        "value": with_error(fit["value"], fit["value_err"]),
        "form": fit["form"],
        "equation": str(stored["size_equation"].item()),
        "goodness": goodness(fit["chi2"], fit["dof"]),
        "sizes": ", ".join(map(str, sizes)),
        "note": fit["note"],
        "doubt": _doubt(points_behind(study, fit)["status"]),
    }


def points_behind(study: Study, fit: pd.Series) -> pd.DataFrame:
    """The points that a size fit draws on, with the status of the stage that it draws on."""
    points = study.points[study.points["series"] == fit["series"]]
    if pd.isna(fit["T"]):
        points = points[points["vertex_status"] != ""]
        return points.assign(status=response_status(points))
    points = points[points["T"] == fit["T"]]
    return points.assign(status=points["solution_status"])


def unattempted(study: Study) -> str:
    """All the size fits that lacked clusters, in one sentence."""
    if study.fits is None:
        return "There are no fits, because scaling.nc is missing or damaged."
    fits = study.extrapolations[study.extrapolations["dof"] == 0]
    could_order = {row["series"] for row in transitions(study)}
    fits = fits[fits["T"].notna() | fits["series"].isin(could_order)]
    if fits.empty:
        return ""
    why = "a fit that can be tested needs usable results on three cluster sizes"
    if attempted_fits(study).empty:
        return f"Nothing is extrapolated in Nc: {why}."
    temperatures = sorted(fits["T"].dropna(), reverse=True)
    what = [listed(map(quantity_name, fits["quantity"][fits["T"].isna()]))]
    what += [f"observables at T = {listed(f'{T:.4g}' for T in temperatures)}"] * bool(temperatures)
    where = " in some series" if study.varied else ""
    return f"Not extrapolated{where}: {' and '.join(filter(None, what))}, because {why}."


def doubts(study: Study) -> str:
    """How many points are doubtful, and in which way."""
    status = study.points["status"]
    counts = {name: int((status == name).sum()) for name in STATUSES[1:]}
    total = counted(len(status), "point")
    if not any(counts.values()):
        return f"{total}, none doubtful."
    kinds = ", ".join(f"{count} {name}" for name, count in counts.items() if count)
    return f"{total}, {sum(counts.values())} doubtful: {kinds}."


def _doubt(status: pd.Series) -> str:
    counts = status[status != "converged"].value_counts()
    return ", ".join(counted(count, f"{name} point") for name, count in counts.items())
