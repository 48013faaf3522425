"""Stage 3 for FLEX, whose vertex is known in closed form."""

import numpy as np
import xarray as xr

from qc_core.campaign.points import Point, model_of
from qc_core.campaign.stages.common import Progress, embedding_of, stored_bins, with_error
from qc_core.campaign.stages.responses import mode_coordinates, mode_variables, without_numbers
from qc_core.clock import cpu_seconds
from qc_core.embedding.coarse_graining import Embedding
from qc_core.embedding.starts import Start
from qc_core.green.bins import Estimate
from qc_core.response.findings import VANISHING
from qc_core.response.linearised import Linearised

# Of λ and of χ₀/χ, from the loop's tolerance and the sums over k̃, by the lattice's dimension.
LEAST_ERROR = {1: 1e-5, 2: 1e-5, 3: 1e-4}


def linearised(solution: xr.Dataset, point: Point, part: int | None, say: Progress) -> xr.Dataset:
    """The results of all channels, or of those that fall to this `part` of `vertex.jobs`."""
    began, wanted = cpu_seconds(), point.susceptibilities
    names = wanted if part is None else wanted[part :: point.vertex.jobs]
    doubts: list[str] = []
    if solution.attrs["status"] != "converged":
        doubts.append("the solution has not converged, and only a fixed point has a response")
        share = without_numbers(names, by_field=False)
    elif names:
        embedding = embedding_of(point, scale=solution.attrs["energy_scale"])
        means = stored_bins(solution, "mu", "sigma", "green").means()
        state = model_of(point), Start(float(means["mu"]), means["sigma"]), means["green"]
        rows = []
        for name in names:
            if say:
                say(f"solving the Bethe-Salpeter equation of {name}")
            response = Linearised(name, embedding, *state, pairs=point.solver.ladders == "both")
            row, doubt = _row(response, embedding, point.vertex.error)
            rows.append(row.expand_dims(channel=[name]))
            doubts += [f"{name}: {doubt}"] * bool(doubt)
        share = xr.concat(rows, "channel").assign_coords(mode_coordinates(embedding))
    else:
        share = xr.Dataset()
    return share.assign_attrs(
        status="unconverged" if doubts else "converged",
        reason="; ".join(doubts) or "the Bethe-Salpeter equation is solved, with the vertex δΣ/δG",
        iterations=0,
        cpu_seconds=cpu_seconds() - began,
    )


def _row(response: Linearised, embedding: Embedding, target: float) -> tuple[xr.Dataset, str]:
    """A channel's numbers, and why they are in doubt if they are."""
    method, (modes, largest) = embedding.method, response.modes()
    chi, bubble, residual = response.susceptibility()
    least = LEAST_ERROR[method.cluster.lattice.dimension]
    value, unsettled = (np.nan_to_num(x[0]) for x in modes.eigenvalue)
    modes = modes._replace(
        eigenvalue=modes.eigenvalue._replace(error=np.hypot(modes.eigenvalue.error, least))
    )
    # Errors are linear in 1/χ near a transition, and in χ where it is suppressed.
    error = np.hypot(least, residual) * max(chi**2 / max(bubble, VANISHING), bubble)
    inverse = (1 / chi, error / chi**2) if abs(chi) > VANISHING else (np.nan, np.nan)
    doubt = ""
    if max(unsettled, residual) > target:
        doubt = f"the Bethe-Salpeter equation is solved only to {max(unsettled, residual):.2g}"
    elif largest >= 1 and not method.embedded:
        doubt = f"λ = {largest:.3g} is above 1, which no isolated cluster has, so FLEX fails here"
    if largest >= 1 and method.embedded:
        chi = error = np.nan
    numbers = {
        "chi": (chi, error),
        "inverse_chi": inverse,
        "lambda": (max(value, 0), np.hypot(unsettled, least)),
    }
    variables = mode_variables(method, modes) | {"bubble": ((), np.array(bubble))}
    for name, pair in numbers.items():
        variables |= with_error(name, (), Estimate(*map(np.array, pair)))
    return xr.Dataset(variables), doubt
