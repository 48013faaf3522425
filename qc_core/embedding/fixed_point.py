"""When a loop without noise has found its fixed point, and when it never will."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qc_core.solvers.problem import JITTER, Sample

TOLERANCE = 1e-6  # of the residual Σ′ − Σ, in units of the hopping
SWING = 8  # a loop that has not converged reports the scatter of this many iterations
SWITCHES = 8  # returns to an earlier sector, without progress, that make a cycle
PATIENCE = 60  # iterations without progress that make a stall
TRUNCATION_NOTED, TRUNCATION_FATAL = 1e-6, 1e-3
DENSITIES_APART = 0.02


class Verdict(NamedTuple):
    status: str
    reason: str
    first: int  # the iterations before this one are left out of the result


def judge(samples: Sequence[Sample], tolerance: float) -> Verdict | None:
    """None if the loop should go on."""
    if len(samples) < 2:
        return None
    if samples[-1].residual <= max(tolerance, float(samples[-1].values.get(JITTER, 0))):
        truncation = float(samples[-1].values.get("truncation", 0))
        status = "converged" if truncation <= TRUNCATION_FATAL else "unconverged"
        return Verdict(status, "Σ no longer changes" + _caveats(samples[-1]), len(samples) - 1)
    if len(_returns(samples)) >= SWITCHES:
        cause = (
            "the ground state of cluster and bath alternates between sectors, none of which is "
            "self-consistent; another number of bath sites or a temperature may mend that"
        )
        return unfinished(samples, cause)
    if len(samples) - _last_progress(samples) >= PATIENCE:
        return unfinished(samples, f"{PATIENCE} iterations brought the loop no nearer a solution")
    return None


def unfinished(samples: Sequence[Sample], cause: str) -> Verdict:
    """The result takes in the last few iterations, and a whole period of a cycle."""
    reason = f"{cause}; Σ still changes by {samples[-1].residual:.2g}{_caveats(samples[-1])}"
    first = min([len(samples) - SWING, *_returns(samples)[-3:]])
    return Verdict("unconverged", reason, max(first, 0))


def _last_progress(samples: Sequence[Sample]) -> int:
    """The last iteration in which the residual fell to half its record."""
    record, last = np.inf, 0
    for index, sample in enumerate(samples):
        if sample.residual < record / 2:
            record, last = sample.residual, index
    return last


def _returns(samples: Sequence[Sample]) -> list[int]:
    """The iterations since then that went back to a sector which the loop had left."""
    sectors = [float(sample.values.get("sector", 0)) for sample in samples]
    since = range(_last_progress(samples) + 1, len(samples))
    return [i for i in since if sectors[i] != sectors[i - 1] and sectors[i] in sectors[:i]]


def _caveats(sample: Sample) -> str:
    """What the solver says of its own approximations, which no error bar includes."""
    values, notes = sample.values, ""
    if residual := float(values.get("bath_residual", 0)):
        notes += f"; the bath misses Γ by {100 * residual:.3g}%"
        if (apart := abs(values["cluster_density"] - values["density"])) > DENSITIES_APART:
            notes += f", and is too small: the cluster's density is {apart:.2g} off the lattice's"
    if values.get("binding", 0) > TOLERANCE:
        notes += "; no μ favours this number of electrons, so G has poles on the wrong side of μ"
    if (truncation := float(values.get("truncation", 0))) > TRUNCATION_NOTED:
        notes += f"; the states left out have a Boltzmann weight of {truncation:.2g}"
        if truncation > TRUNCATION_FATAL:
            notes += ", which is too much: lower the temperature or take fewer sites"
    return notes
