"""The solver: a chain for each time step in the same bath, and one sample from them all."""

from functools import partial

import numpy as np

from qc_core.arrays import Named, nested, part_of
from qc_core.green.matsubara import Matsubara
from qc_core.green.structure import Structure
from qc_core.solvers.hirsch_fye import measure, refinement, steps
from qc_core.solvers.hirsch_fye.action import Action, discretise
from qc_core.solvers.hirsch_fye.estimators import STEP, estimate, summarise
from qc_core.solvers.hirsch_fye.extrapolation import richardson
from qc_core.solvers.hirsch_fye.walker import Walker
from qc_core.solvers.problem import ClusterProblem, Sample
from qc_core.solvers.sampling.chains import N_BINS, PIECE_SECONDS, side_by_side
from qc_core.solvers.sampling.weights import is_polarised

LEAST_SWEEPS, LEAST_SECONDS = 48, 0.01  # of an effort, to outweigh the rest of an iteration
ROUNDING = 0.01  # of a fixed step, beyond which it warns


class HirschFye:
    """Chains run on from each problem to the next, so they are warmed up only once.

    With `dtau` the samples are those of that step. Otherwise they are extrapolated to Δτ = 0, and
    the steps shrink when the `BIAS` of Σ(iω₀) would matter beside its noise and the `tolerance`.
    Each of the `chains` has a thread, and solves all the steps.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        dtau: float | None = None,
        tolerance: float = 0,
        chains: int = 1,
    ):
        self._dtau, self._tolerance, self._streams = dtau, tolerance, rng.spawn(chains)
        self._refinement = refinement.Refinement(tolerance)
        self._slices: tuple[int, ...] = ()
        self._walkers: list[list[Walker]] = []
        self._actions: list[Action] = []
        self._problem: ClusterProblem | None = None

    @property
    def most_effort(self) -> float:
        if not self._actions:
            return len(self._streams)
        seconds = 1e-6 * self._least_sweeps() @ self._costs()
        return float(len(self._streams) * PIECE_SECONDS / seconds)

    def solve(self, problem: ClusterProblem, effort: float) -> Sample:
        return self.conclude(problem, self.measure(problem, effort))

    def measure(self, problem: ClusterProblem, effort: float) -> Named:
        self._prepare(problem)
        return side_by_side(partial(self._run, problem, effort / len(self._streams)), self._walkers)

    def conclude(self, problem: ClusterProblem, sums: Named) -> Sample:
        self._prepare(problem)
        sample = estimate(problem, sums, self._slices)
        if not self._dtau and self._refinement.is_due(problem, sample):
            finer = round(refinement.FACTOR * self._slices[0])
            if finer * problem.structure.n_sites <= steps.MOST_ROWS:
                self._begin(finer, {})
                self._prepare(problem)
        return sample

    def settings(self) -> dict[str, float | str]:
        if self._problem is None:
            return {}
        beta, finest = self._problem.grid.beta, self._walkers[0][0]
        dtau = beta / self._slices[0]
        settings: dict[str, float | str] = {
            "dtau": dtau,
            "slices": " ".join(map(str, self._slices)),
            "chains": len(self._streams),
            "sweeps": float(sum(walkers[0].sweeps for walkers in self._walkers)),
            "acceptance": finest.acceptance,
            "precision": "float64" if finest.double else "float32",
            "round_off": finest.drift,
        }
        if self._dtau and abs(dtau / self._dtau - 1) > ROUNDING:
            settings["warning"] = (
                f"dtau = {self._dtau:g} does not divide β = {beta:.6g}, so the step is {dtau:.4g}"
            )
        return settings

    def state(self) -> Named:
        state = nested("refinement", self._refinement.state())
        for n, walkers in enumerate(self._walkers):
            for k, walker in enumerate(walkers):
                state |= nested(f"chain{n}.{STEP.format(k)}", walker.state())
        return state | ({"slices": np.array(self._slices[0])} if self._slices else {})

    def restore(self, state: Named) -> None:
        self._refinement = refinement.Refinement(self._tolerance, part_of("refinement", state))
        if "slices" in state:
            self._begin(int(state["slices"]), state)

    def _begin(self, finest: int, saved: Named) -> None:
        self._slices, self._problem = steps.ladder(finest, fixed=bool(self._dtau)), None
        names = [STEP.format(k) for k in range(len(self._slices))]
        self._walkers = [
            [Walker(rng, part_of(f"chain{n}.{name}", saved)) for name in names]
            for n, rng in enumerate(self._streams)
        ]

    def _prepare(self, problem: ClusterProblem) -> None:
        if not self._slices:
            grid = problem.grid
            self._begin(steps.first_slices(grid.beta, grid.energy_scale, self._dtau), {})
        if problem is not self._problem:
            self._problem = problem
            self._actions = [discretise(problem, n) for n in self._slices]

    def _costs(self) -> np.ndarray:
        return np.array([steps.sweep_cost(len(a.coupling), a.n_rows) for a in self._actions])

    def _least_sweeps(self) -> np.ndarray:
        """For each step, in the proportion that leaves the extrapolation the least noise."""
        assert self._problem is not None
        costs = self._costs()
        shares = np.abs(richardson(self._problem.grid, self._slices)) / np.sqrt(costs)
        shares = np.maximum(shares / shares[0], 1)  # each must outlast its autocorrelation
        return shares * max(LEAST_SWEEPS, 1e6 * LEAST_SECONDS / (shares @ costs))

    def _run(self, problem: ClusterProblem, effort: float, walkers: list[Walker]) -> Named:
        sums: Named = {}
        polarised = is_polarised(problem) or (problem.U < 0 and bool(problem.images))
        sweeps = np.ceil(effort * self._least_sweeps() / N_BINS * bool(problem.U)).clip(1)
        for k, (walker, action) in enumerate(zip(walkers, self._actions, strict=True)):
            walker.enter(action, polarised)
            tallies = measure.new_tallies(N_BINS, action)
            for tally in zip(*tallies, strict=True):
                walker.run(int(sweeps[k]), measure.Tally(*tally))
            sums |= nested(STEP.format(k), summarise(problem, action, tallies))
        return sums


def precompile() -> None:
    """Fill the cache of compiled kernels, by solving the atom in both precisions."""
    atom = Structure(np.zeros((1, 1), np.int64), np.zeros((1, 1)), np.zeros((1, 1)))
    grid = Matsubara(1, 1)
    for U in (0, 1):
        problem = ClusterProblem(atom, grid, U, 0, np.zeros((1, 1)), 0 * grid.z[None])
        HirschFye(np.random.default_rng(0)).solve(problem, 0.01)
