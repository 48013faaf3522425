"""The size fits of several methods in one figure, since they must share their limit."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from qc_core.campaign.report import findings
from qc_core.campaign.report.exhibits import Exhibit, Gallery, reasons
from qc_core.campaign.report.fit_figures import stored_curve
from qc_core.campaign.report.wording import (
    is_energy,
    joined,
    method_name,
    quantity_label,
    with_error,
)
from qc_core.plots.meeting import Approach, meeting_figure
from qc_core.plots.style import in_units

MOST_MEETINGS = 6
POINT_COLUMNS = ("x", "y", "err", "used")


def meeting_exhibits(gallery: Gallery) -> Iterator[Exhibit]:
    """For each observable that two methods extrapolate in the same power of the size."""
    study, fits = gallery.study, findings.attempted_fits(gallery.study)
    if study.fits is None or fits.empty:
        return
    fits = fits.dropna(subset=["T", "value"])
    axes = study.fits["size_axis"].values[fits.index]
    fits = fits.assign(rest=study.names(fits, without="method"), axis=axes)
    groups = [
        g for _, g in fits.groupby(["rest", "T", "quantity", "axis"], sort=False) if len(g) > 1
    ]
    for group in gallery.at_most(MOST_MEETINGS, groups, "limits that methods share"):
        first, rows = group.iloc[0], [fit for _, fit in group.iterrows()]
        name, where = (
            quantity_label(first["quantity"]),
            joined(f"T = {first['T']:.4g}", first["rest"]),
        )
        name = in_units(name, first["t"]) if is_energy(first["quantity"]) else name
        approaches = [_approach(study.fits.isel(extrapolation=fit.name), fit) for fit in rows]
        figure = meeting_figure(approaches, (first["axis"], name), joined(study.shared, where))
        behind = pd.concat([findings.points_behind(study, fit) for fit in rows])
        subject = f"meeting {first['quantity']} {where}"
        yield Exhibit("limit", subject, figure, doubts=reasons(behind, behind["status"]))


def _approach(stored: xr.Dataset, fit: pd.Series) -> Approach:
    points = pd.DataFrame({name: stored[f"size_point_{name}"].values for name in POINT_COLUMNS})
    label = f"{method_name(fit['method'])}: limit {with_error(fit['value'], fit['value_err'])}"
    curve = stored_curve(stored, "size_curve")
    assert curve is not None
    return Approach(label, points[points["used"] > 0], curve)
