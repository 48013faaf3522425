"""The self-consistent loop, Σ → Ḡ → Γ → Σ, for every method and solver.

With a Monte Carlo solver the loop is itself a Markov chain, which scatters about the fixed point.
So it is run in many short iterations, and each is a bin: their mean is the answer, and their
autocorrelation carries the noise of the bath and of μ into the error bars.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qc_core.arrays import Array
from qc_core.embedding.coarse_graining import Embedding
from qc_core.embedding.filling import ChemicalPotential, Hubbard
from qc_core.embedding.stopping import WILD, Outcome, Schedule
from qc_core.solvers.problem import Sample, Solver


class Start(NamedTuple):
    mu: float
    sigma: Array


@dataclass
class Loop:
    embedding: Embedding
    model: Hubbard
    solver: Solver
    start: Start | None = None  # by default, Hartree's solution
    mu: ChemicalPotential = field(init=False)

    def __post_init__(self) -> None:
        structure, grid = self.embedding.structure, self.embedding.grid
        hartree = self.model.U * (self.model.density or 1) / 2 * structure.identity
        self._sigma = self.start.sigma if self.start else hartree + 0 * grid.z[None]
        self.mu = ChemicalPotential(self.model, self.embedding, self.start and self.start.mu)

    def iterate(self, effort: float, mixing: float) -> Sample:
        green = self.mu.adjust(self._sigma)
        mu, U = self.mu.value, self.model.U
        problem = self.embedding.problem(U, mu, self._sigma, green, self.model.centred)
        sample = self.solver.solve(problem, effort)

        values = sample.values
        kinetic = problem.kinetic_energy(values["green"])
        values |= {
            "mu": np.array(mu),
            "density": np.array(self.embedding.density(values["green"])),
            "kinetic_energy": kinetic,
            "energy": kinetic + U * values["double_occupancy"],
            "hybridisation": problem.hybridisation,
        }
        if sample.relative_noise < WILD:
            self._sigma = self._sigma + mixing * (values["sigma"] - self._sigma)
            self.mu.observe(values["green"])
        return sample

    def run(self, schedule: Schedule, progress: Callable[[str], None] | None = None) -> Outcome:
        while True:
            outcome = schedule.record(self.iterate(schedule.effort, schedule.mixing))
            if outcome:
                return outcome
            if progress and (news := schedule.news()):
                progress(news)
