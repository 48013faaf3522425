"""Stage 3: lattice susceptibilities from the cluster's four-point function."""

import numpy as np
import xarray as xr

from qc_core.campaign.allowance import DEFAULT, Allowance
from qc_core.campaign.points import Point
from qc_core.campaign.stages.common import (
    BIN_PREFIX,
    Progress,
    embedding_of,
    has_numbers,
    model_of,
    stored_bins,
)
from qc_core.campaign.stages.resumable import ResumableRun
from qc_core.campaign.storage import point_of, stamp
from qc_core.clock import cpu_seconds
from qc_core.embedding.loop import Loop
from qc_core.embedding.starts import Start
from qc_core.embedding.stopping import STATUSES, Goal, Schedule
from qc_core.green.bins import Bins, Estimate
from qc_core.response.antiferro import JACKKNIFE_BINS, Antiferro
from qc_core.solvers.ctint import InteractionExpansion

CHANNEL = "antiferro"
PREFIX = f"{BIN_PREFIX}{CHANNEL}_"
BIN_DIMENSIONS = {
    "mu": (),
    "sigma": ("spin", "omega_n", "pair"),
    "susceptibility": ("basis", "basis2"),
    "susceptibility_norm": (),
}
MARGIN = 0.8  # a share aims this much lower, as the error of the merged bins is itself uncertain


def vertex(
    solution: xr.Dataset,
    point: Point | None = None,
    progress: Progress = None,
    *,
    allowance: Allowance = DEFAULT,
    part: int | None = None,
) -> xr.Dataset:
    """χ and λ in the point's channels, or with `part` one of `vertex.jobs` shares of their bins.

    The loop runs on from the solution while the four-point function is measured. That way the
    errors include the noise of the bath, and are not limited by those of the solution.
    """
    point = point or point_of(solution)
    if point.digest != point_of(solution).digest:
        raise ValueError("this point has other physics or another seed than the solution")
    if CHANNEL not in point.susceptibilities:
        raise ValueError(f"this point asks for no channel; give it susceptibilities=['{CHANNEL}']")
    if has_numbers(solution):
        run = ResumableRun(point, f"{CHANNEL} {part or 0}", allowance, progress)
        share = _measure(solution, point, run, 1 if part is None else point.vertex.jobs)
    else:
        verdict = {name: solution.attrs[name] for name in ("status", "reason")}
        share = xr.Dataset(attrs=verdict | {"iterations": 0, "cpu_seconds": 0.0})
    return merge_vertex([share], point) if part is None else stamp(share, point)


def merge_vertex(parts: list[xr.Dataset], point: Point) -> xr.Dataset:
    """χ and λ from the bins of independent shares."""
    began = cpu_seconds()
    worst = max(parts, key=lambda part: STATUSES.index(part.attrs["status"]))
    attrs = dict(worst.attrs)
    attrs["iterations"] = sum(part.attrs["iterations"] for part in parts)
    dataset = _summary(None)
    if has_numbers(worst):
        response = Antiferro(
            embedding_of(point, scale=attrs["energy_scale"]),
            model_of(point),
            attrs["box_frequencies"],
        )
        joined = {
            k: np.concatenate([p[PREFIX + k] for p in parts]) for k in ("weight", *BIN_DIMENSIONS)
        }
        bins = Bins(joined.pop("weight"), joined, attrs["status"] != "unconverged").merged(
            JACKKNIFE_BINS
        )
        value, error = estimate = response.estimate(bins)
        whole = Estimate(value, np.hypot(error, response.box_error(bins)))
        dataset = _summary(whole, bounded=point.method == "finite").assign(_stored(bins))
        if len(parts) > 1 and attrs["status"] != "unconverged":
            attrs |= _verdict_on_shares(point, estimate, attrs["status"], len(parts))
    attrs["cpu_seconds"] = sum(part.attrs["cpu_seconds"] for part in parts) + cpu_seconds() - began
    return stamp(dataset.assign_attrs(attrs), point)


def _measure(solution: xr.Dataset, point: Point, run: ResumableRun, shares: int) -> xr.Dataset:
    began = cpu_seconds()
    embedding = embedding_of(point, scale=solution.attrs["energy_scale"])
    response, solved = Antiferro(embedding, model_of(point)), stored_bins(solution, "mu", "sigma")
    target = point.vertex.error * (MARGIN * np.sqrt(shares) if shares > 1 else 1)
    goal = Goal(_aim(point), target, lambda bins: _error(point, response.estimate(bins)))
    schedule = Schedule(goal, 60 * point.vertex.max_minutes / shares, began)
    solver = InteractionExpansion(run.stream(), response.channel, run.cores)
    start = Start(float(solved.mean("mu")), solved.mean("sigma"))
    outcome = run.run(Loop(embedding, model_of(point), solver, start), schedule)
    attrs = {
        "status": outcome.status,
        "reason": outcome.reason,
        "iterations": len(outcome.samples),
        "energy_scale": embedding.grid.energy_scale,
        "box_frequencies": response.channel.n_frequencies,
        "cpu_seconds": schedule.spent,
        **run.solver_attributes,
    }
    return xr.Dataset(_stored(response.needed(outcome.bins).merged(JACKKNIFE_BINS)), attrs=attrs)


def _aim(point: Point) -> str:
    return "ln χ" if point.method == "finite" else "λ"


def _error(point: Point, estimate: Estimate) -> float:
    """The error that `vertex.error` is a target for."""
    (inverse_chi, _), errors = estimate
    return float(errors[0] / abs(inverse_chi) if point.method == "finite" else errors[1])


def _verdict_on_shares(point: Point, estimate: Estimate, worst: str, count: int) -> dict[str, str]:
    error, target = _error(point, estimate), point.vertex.error
    reason = (
        f"from {count} jobs, the error of {_aim(point)} is {error:.2g} for a target of {target:g}"
    )
    return {"status": worst if error <= target else "noisy", "reason": reason}


def _stored(bins: Bins) -> dict[str, tuple]:
    values = {PREFIX + k: (("bin", *dims), bins.values[k]) for k, dims in BIN_DIMENSIONS.items()}
    return {PREFIX + "weight": ("bin", bins.weight), **values}


def _summary(estimate: Estimate | None, bounded: bool = False) -> xr.Dataset:
    """From (1/χ, λ). Past a transition χ has no meaning, unless the system is `bounded`."""
    (inverse, eigenvalue), (inverse_err, eigenvalue_err) = estimate or np.full((2, 2), np.nan)
    chi = 1 / inverse if bounded or (eigenvalue < 1 and inverse > 0) else np.nan
    columns = {
        "chi": chi,
        "chi_err": inverse_err * chi**2,
        "inverse_chi": inverse,
        "inverse_chi_err": inverse_err,
        "lambda": eigenvalue,
        "lambda_err": eigenvalue_err,
    }
    return xr.Dataset({k: ("channel", [v]) for k, v in columns.items()}, {"channel": [CHANNEL]})
