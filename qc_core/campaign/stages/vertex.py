"""Stage 3: lattice susceptibilities from the cluster's four-point function."""

import numpy as np
import xarray as xr

from qc_core.campaign.points import Point
from qc_core.campaign.stages.common import (
    BIN_PREFIX,
    Progress,
    embedding_of,
    has_numbers,
    model_of,
    stored_bins,
    stream,
)
from qc_core.campaign.storage import point_of, stamp
from qc_core.clock import cpu_seconds
from qc_core.embedding.loop import Loop, Start
from qc_core.embedding.stopping import Goal, Schedule
from qc_core.green.bins import Bins, Estimate
from qc_core.response.antiferro import JACKKNIFE_BINS, Antiferro
from qc_core.solvers.ctint import InteractionExpansion

CHANNEL = "antiferro"


def vertex(
    solution: xr.Dataset, point: Point | None = None, progress: Progress = None
) -> xr.Dataset:
    """χ and λ in the point's channels.

    The loop runs on from the solution while the four-point function is measured. That way the
    errors include the noise of the bath, and are not limited by those of the solution.
    """
    began, point = cpu_seconds(), point or point_of(solution)
    if CHANNEL not in point.susceptibilities:
        raise ValueError(f"this point asks for no channel; give it susceptibilities=['{CHANNEL}']")
    if has_numbers(solution):
        dataset = _measure(solution, point, progress)
    else:
        dataset = _summary(None).assign_attrs({k: solution.attrs[k] for k in ("status", "reason")})
    return stamp(dataset.assign_attrs(cpu_seconds=cpu_seconds() - began), point)


def _measure(solution: xr.Dataset, point: Point, progress: Progress) -> xr.Dataset:
    embedding = embedding_of(point, scale=solution.attrs["energy_scale"])
    response = Antiferro(embedding)

    def estimate(bins: Bins) -> Estimate:
        value, error = response.estimate(bins)
        return Estimate(value, np.hypot(error, response.box_error(bins)))

    def error(bins: Bins) -> float:
        (inverse_chi, _), errors = response.estimate(bins)
        return float(errors[0] / abs(inverse_chi) if point.method == "finite" else errors[1])

    goal = Goal("χ, relative," if point.method == "finite" else "λ", point.vertex.error, error)
    solved = stored_bins(solution, "mu", "sigma")
    solver = InteractionExpansion(stream(point, CHANNEL), response.channel)
    loop = Loop(
        embedding, model_of(point), solver, Start(float(solved.mean("mu")), solved.mean("sigma"))
    )
    minutes = point.vertex.max_minutes or point.solver.max_minutes
    outcome = loop.run(Schedule(goal, 60 * minutes), progress)

    attrs = {"status": outcome.status, "reason": outcome.reason, "iterations": len(outcome.samples)}
    if outcome.status == "sign-problem":
        return _summary(None).assign_attrs(attrs)
    bins = response.needed(outcome.bins).merged(JACKKNIFE_BINS)
    matrices = bins.values["susceptibility"].astype(np.float32)
    prefix = f"{BIN_PREFIX}{CHANNEL}_"
    dataset = _summary(estimate(outcome.bins), bounded=point.method == "finite").assign(
        {
            prefix + "weight": ("bin", bins.weight),
            prefix + "mu": ("bin", bins.values["mu"]),
            prefix + "sigma": (("bin", "spin", "omega_n", "pair"), bins.values["sigma"]),
            prefix + "matrix": (("bin", "basis", "basis2"), matrices),
            prefix + "norm": ("bin", bins.values["susceptibility_norm"]),
        }
    )
    return dataset.assign_attrs(attrs, box_frequencies=response.channel.n_frequencies)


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
