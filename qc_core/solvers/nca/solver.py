"""The solver. It solves each bath on a fine mesh, and now and then on a coarse one for the bias."""

from functools import cached_property

import numpy as np

from qc_core.arrays import Array, Named, nested, part_of
from qc_core.green.real_grid import RealGrid
from qc_core.solvers.bath.observables import by_wick
from qc_core.solvers.nca import bias, diagnosis
from qc_core.solvers.nca.channels import Channels
from qc_core.solvers.nca.fock import Fock
from qc_core.solvers.nca.kernels import keep_positive, node_weights
from qc_core.solvers.nca.mesh import Mesh, Spacing
from qc_core.solvers.nca.solved import Solved
from qc_core.solvers.nca.space import Space
from qc_core.solvers.problem import BIAS, REAL_SIGMA, ClusterProblem, Sample

STEADY = 0.01  # a bath that has changed by less than this share keeps its bias


class NonCrossing:
    """For the problems of one loop, which have one symmetry, on a cluster of `sites` sites."""

    most_effort = 1.0

    def __init__(self, spacing: Spacing, sites: int):
        self._spacing, self._sites = spacing, sites
        self._space: Space | None = None
        self._last: Named = {}  # the bath, and the B̃ that solved it
        self._biases: Named = {}
        self._checked: Named = {}  # the bath of those biases
        self._findings: Named = {}

    @property
    def real_grid(self) -> RealGrid:
        return self._mesh.transfers

    def measure(self, problem: ClusterProblem, effort: float) -> Named:
        assert problem.real, "the NCA needs the bath on the real axis"
        if not problem.U:
            return _free(problem, self.real_grid)
        self._space = self._space or Space(Fock(problem.structure), Channels.of(problem))
        bath = -problem.real.hybridisation.imag / np.pi
        solved = Solved(problem, self._space, self._mesh, bath, self._last.get("width"))
        if self._is_near(bath, self._last) and not self._is_near(bath, self._checked):
            self._biases, self._checked = (
                bias.of_the_mesh(solved, self._coarse_mesh),
                {"bath": bath},
            )
        self._last = {"bath": bath, "width": solved.resolvents.width}
        self._findings = diagnosis.findings(solved)
        biases = bias.in_all(solved, self._biases)
        return solved.values | {BIAS.format(name): shift for name, shift in biases.items()}

    def conclude(self, problem: ClusterProblem, sums: Named) -> Sample:
        return Sample({name: np.asarray(value) for name, value in sums.items()})

    def settings(self) -> dict[str, float | str]:
        found = {name: float(value) for name, value in self._findings.items()}
        warning = diagnosis.warning(found, self._spacing.energy_scale) if found else ""
        settings: dict[str, float | str] = {"nodes": len(self.real_grid.omega), **found}
        return settings | ({"warning": warning} if warning else {})

    def state(self) -> Named:
        parts = (nested(name, part) for name, part in self._parts.items())
        return {name: value for part in parts for name, value in part.items()}

    def restore(self, state: Named) -> None:
        for name, part in self._parts.items():
            part.clear()
            part.update(part_of(name, state))

    @property
    def _parts(self) -> dict[str, Named]:
        return {
            name: getattr(self, f"_{name}") for name in ("last", "biases", "checked", "findings")
        }

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh.of(self._spacing, self._sites)

    @cached_property
    def _coarse_mesh(self) -> Mesh:
        return Mesh.of(self._spacing._replace(fineness=self._spacing.fineness / 2), self._sites)

    def _is_near(self, bath: Array, other: Named) -> bool:
        if not other:
            return False
        weights = self.real_grid.weights[:, None]
        return bool(
            np.sum(weights * abs(bath - other["bath"])) <= STEADY * np.sum(weights * abs(bath))
        )


def _free(problem: ClusterProblem, grid: RealGrid) -> Named:
    """Without an interaction there is nothing to approximate."""
    sigma = np.zeros_like(problem.hybridisation)
    real = np.zeros((len(sigma), len(grid.omega), sigma.shape[-1]), complex)
    green = problem.green(sigma)
    return {"sigma": sigma, "green": green, REAL_SIGMA: real} | by_wick(problem, green)


def precompile() -> None:
    """Fill the cache of compiled kernels."""
    mesh, one = Mesh.of(Spacing(1, 1, 1, 0.1), 1), np.ones(1, np.int64)
    mesh.convolutions(np.ones((len(mesh.transfers.omega), 1)))
    flat = np.ones((len(mesh.nodes.omega), 1))
    node_weights(mesh.nodes.omega, flat, flat, flat, one, 1.0)
    keep_positive(flat, flat, one, 0.0)
