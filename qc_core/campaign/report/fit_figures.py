"""The figures that compare clusters: the approach to a transition, and the size fits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from qc_core.campaign.report import findings
from qc_core.campaign.report.exhibits import Exhibit, Gallery, joined, reasons
from qc_core.campaign.report.study import response_status
from qc_core.campaign.report.wording import NO_NUMBER, quantity_name
from qc_core.campaign.summary import STATUSES
from qc_core.plots.fits import Cooling, eigenvalue_figure, size_figure, susceptibility_figure
from qc_core.plots.style import Look, in_units

MOST_SERIES = 8
MOST_SIZE_FITS = 12
RESPONSES = ("lambda", "lambda_err", "inverse_chi", "inverse_chi_err")
AXES = {"L^(−1/ν)": r"$L^{-1/\nu}$"}


def transition_exhibits(gallery: Gallery) -> Iterator[Exhibit]:
    """For each series and channel: λ and 1/χ against T, and Tc against the size."""
    study = gallery.study
    measured = study.points[study.points["vertex_status"] != ""]
    series = [points for _, points in measured.groupby("series", sort=False)]
    for points in gallery.at_most(MOST_SERIES, series, "series with susceptibilities"):
        for channel in study.channels:
            yield from _responses(gallery, points, channel)
            yield from _tc_against_size(gallery, points["series"].iloc[0], channel)


def limit_exhibits(gallery: Gallery) -> Iterator[Exhibit]:
    """Each observable's size fit."""
    attempted = findings.attempted_fits(gallery.study)
    fits = [fit for _, fit in attempted.iterrows() if pd.notna(fit["T"])]
    for fit in gallery.at_most(MOST_SIZE_FITS, fits, "extrapolations of observables"):
        yield _size_exhibit(gallery, fit, "limit")


def _responses(gallery: Gallery, points: pd.DataFrame, channel: str) -> Iterator[Exhibit]:
    sweeps = [sweep for _, sweep in points.groupby(["Nc", "cluster"])]
    coolings = [_cooling(gallery, sweep, channel) for sweep in sweeps]
    coolings = [cooling for cooling in coolings if cooling.points["inverse_chi"].notna().any()]
    if not coolings:
        return
    first, doubts = points.iloc[0], reasons(points, response_status(points))
    subject = joined(channel, first["series"])
    if first["method"] != "finite":
        figure = eigenvalue_figure(coolings, first["t"], subject)
        yield Exhibit("transition", f"lambda {subject}", figure, doubts=doubts)
    figure = susceptibility_figure(coolings, first["t"], subject)
    yield Exhibit("transition", f"inverse chi {subject}", figure, doubts=doubts)


def _cooling(gallery: Gallery, sweep: pd.DataFrame, channel: str) -> Cooling:
    study, first = gallery.study, sweep.iloc[0]
    numbers = [_response(gallery, point, channel) for _, point in sweep.iterrows()]
    points = pd.DataFrame(numbers, sweep.index, RESPONSES)
    cooling = Cooling(
        gallery.look(first), points.assign(T=sweep["T"], status=response_status(sweep))
    )
    key = {"series": first["series"], "cluster": first["cluster"], "channel": channel}
    for index, fit in _matching(study.transitions, key):
        if study.fits is not None and fit["kind"] != "none":
            curve = _curve(study.fits.isel(transition=index), "lambda_curve")
            return replace(cooling, tc=fit["Tc"], tc_err=fit["Tc_err"], curve=curve)
    return cooling


def _response(gallery: Gallery, point: pd.Series, channel: str) -> list[float]:
    vertex = gallery.dataset(point, "vertex")
    if vertex is None or channel not in vertex["channel"].values:
        return [np.nan] * len(RESPONSES)
    return [float(vertex[name].sel(channel=channel)) for name in RESPONSES]


def _tc_against_size(gallery: Gallery, series: str, channel: str) -> Iterator[Exhibit]:
    study = gallery.study
    for index, fit in _matching(
        study.extrapolations, {"series": series, "quantity": f"Tc_{channel}"}
    ):
        if study.fits is not None and study.fits["size_point_y"][index].count() > 1:
            yield _size_exhibit(gallery, fit, "transition")


def _size_exhibit(gallery: Gallery, fit: pd.Series, section: str) -> Exhibit:
    study = gallery.study
    assert study.fits is not None
    stored, behind = study.fits.isel(extrapolation=fit.name), findings.points_behind(study, fit)
    points = _size_points(stored, behind)
    looks = {row["cluster"]: gallery.look(row) for _, row in behind.iterrows()}
    name = quantity_name(fit["quantity"]).replace("T_N", "$T_N$")
    name = name if fit["quantity"] in ("density", "double_occupancy") else in_units(name, fit["t"])
    labels = AXES.get(axis := stored["size_axis"].item(), axis), name
    where = joined(f"T = {fit['T']:.6g}" if pd.notna(fit["T"]) else "", fit["series"])
    row = findings.limit(study, fit)
    title = f"{where}\n{_verdict(row)}".strip()
    if pd.isna(fit["T"]):
        looks |= _unbracketed(gallery, fit)
    figure = size_figure(points, _curve(stored, "size_curve"), looks, labels, title)
    doubts = reasons(behind, behind["status"])
    return Exhibit(section, f"{fit['quantity']} {where}", figure, fit["note"], doubts)


def _unbracketed(gallery: Gallery, fit: pd.Series) -> dict[str, Look]:
    """The clusters whose Tc lies below their coldest point, with labels that say so."""
    key = {"series": fit["series"], "channel": fit["quantity"].removeprefix("Tc_")}
    rows = _matching(gallery.study.transitions, key | {"kind": "extrapolated"})
    looks = {row["cluster"]: gallery.look(row) for _, row in rows}
    return {
        name: replace(look, label=f"{look.label}, extrapolated") for name, look in looks.items()
    }


def _verdict(row: findings.Row) -> str:
    value = "no number" if row["value"] == NO_NUMBER else f"limit {row['value']}"
    value += " by construction" * ("by construction" in row["note"])
    test = "" if row["goodness"] == NO_NUMBER else f"χ²/dof = {row['goodness']}"
    return f"{row['equation']}\n{joined(value, test)}"


def _size_points(stored: xr.Dataset, behind: pd.DataFrame) -> pd.DataFrame:
    """The clusters of a size fit, each with the worst status of the points behind it."""
    columns = ("x", "y", "err", "cluster", "Nc", "used")
    points = pd.DataFrame({name: stored[f"size_point_{name}"].values for name in columns})
    worst = behind.groupby("cluster")["status"].agg(lambda s: max(s, key=STATUSES.index))
    return (
        points.assign(status=points["cluster"].map(worst)).dropna(subset="y").astype({"used": bool})
    )


def _curve(stored: xr.Dataset, prefix: str) -> pd.DataFrame | None:
    curve = pd.DataFrame({name: stored[f"{prefix}_{name}"].values for name in ("x", "y", "err")})
    return curve if curve["y"].notna().any() else None


def _matching(table: pd.DataFrame, key: dict[str, str]) -> list[tuple[int, pd.Series]]:
    if table.empty:
        return []
    return list(table[(table[list(key)] == pd.Series(key)).all(axis=1)].iterrows())
