"""The solver: it tunes the chain, runs it, and turns its tallies into Σ and observables."""

import numpy as np

from qc_core.green.matsubara import Matsubara
from qc_core.green.structure import Structure
from qc_core.green.two_particle import SpinChannel
from qc_core.solvers.ctint import measure
from qc_core.solvers.ctint.estimators import DoubleOccupancy, estimate
from qc_core.solvers.ctint.expansion import bare_green, expand, is_square
from qc_core.solvers.ctint.four_point import FourPoint
from qc_core.solvers.ctint.walker import Walker
from qc_core.solvers.problem import ClusterProblem, Sample

N_BINS = 8  # within one solution, for its own noise and the bias of Dyson's equation
SINGLE_PRECISION_DRIFT = 1e-2


class InteractionExpansion:
    """CT-INT. One chain runs on from each problem to the next, so it is warmed up only once.

    With a `channel`, samples also hold the cluster's χ matrix in it, as the ratio of the means of
    `susceptibility` and `susceptibility_norm`.
    """

    def __init__(self, rng: np.random.Generator, channel: SpinChannel | None = None):
        self._channel = channel
        self._walker = Walker(rng)
        self._double_occupancy = DoubleOccupancy()
        self._delta = 0.0
        self._dtype: type = np.float32

    def solve(self, problem: ClusterProblem, effort: float) -> Sample:
        walker, g = self._walker, bare_green(problem)
        self._delta = choose_delta(problem)
        if walker.drift > SINGLE_PRECISION_DRIFT:
            self._dtype = np.float64
        expansion = expand(problem, g, self._delta, self._dtype)
        walker.enter(expansion)

        tallies = measure.new_tallies(N_BINS, expansion)
        four_point = FourPoint(self._channel, problem.grid, g, expansion) if self._channel else None
        sweeps = effort * walker.least_sweeps / N_BINS if problem.U else 0
        for tally in zip(*tallies, strict=True):
            walker.run(sweeps, measure.Tally(*tally), four_point)
        sample = estimate(problem, g, expansion, tallies)
        sample.values["double_occupancy"] = self._double_occupancy(problem, self._delta, tallies)
        if four_point:
            sample.values["susceptibility"] = four_point.result()
            # Its few snapshots have a mean weight of their own: keep the ratio's terms apart.
            share = np.array(four_point.mean_weight / (sample.sign or 1))
            sample.values["susceptibility"] *= share
            sample.values["susceptibility_norm"] = share
        return sample

    def settings(self) -> dict[str, float | str]:
        return {
            "delta": self._delta,
            "precision": np.dtype(self._dtype).name,
            **self._walker.settings(),
        }


def choose_delta(problem: ClusterProblem) -> float:
    """The mean order is βUNc(¼ − D + δ²), so δ is as small as the sign and the acceptance allow."""
    if not is_square(problem):
        return 0.51
    volume = abs(problem.U) * problem.grid.beta * problem.structure.n_sites
    # A short expansion needs δ to supply a few vertices, or most snapshots would be empty.
    return float(np.clip(np.sqrt(2 / max(volume, 1)), 0.15, 0.51))


def precompile() -> None:
    """Fill the cache of compiled kernels, by solving the atom."""
    atom = Structure(np.zeros((1, 1), np.int64), np.zeros((1, 1)), np.zeros((1, 1)))
    grid = Matsubara(1, 1)
    problem = ClusterProblem(atom, grid, 1, 0, np.zeros((1, 1)), 0 * grid.z[None])
    channel = SpinChannel(atom, np.ones(1, np.int64), 1)
    InteractionExpansion(np.random.default_rng(0), channel).solve(problem, 1)
