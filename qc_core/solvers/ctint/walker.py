"""Keeping a chain healthy: warm, with room to grow, and free of round-off."""

import numpy as np

from qc_core.solvers.blas import ROW
from qc_core.solvers.ctint import measure
from qc_core.solvers.ctint.chain import PEAK, Chain, new_chain, rebuild
from qc_core.solvers.ctint.expansion import Expansion
from qc_core.solvers.ctint.four_point import FourPoint
from qc_core.solvers.ctint.update import new_block

EXTRA_VERTEX = 0.5  # the probability p of a blind vertex in a snapshot
WARM_UP_ROUNDS, WARM_UP_SWEEPS = 8, 8


class Walker:
    """Runs a chain. A sweep visits every slot once.

    How long and how often things are done follows from counts of operations, never from the
    clock, so a seed fixes the result.
    """

    def __init__(self, rng: np.random.Generator):
        self.drift = 0.0  # of M between rebuilds; the running mean of the worst element
        self._rng = rng
        self._chain: Chain | None = None
        self._since_rebuild = 0.0
        self._sweeps = 0.0

    @property
    def chain(self) -> Chain:
        assert self._chain is not None
        return self._chain

    @property
    def n_slots(self) -> int:
        return len(self.chain.occupant)

    @property
    def sweep_cost(self) -> float:
        """Roughly, in microseconds."""
        return len(self._expansion.delta) * self.n_slots * (0.15 + 1e-5 * self.n_slots**2) + 1

    @property
    def least_sweeps(self) -> float:
        """Enough to outlast the autocorrelation, and to outweigh the rest of an iteration."""
        return max(32, 10_000 / self.sweep_cost)

    def enter(self, expansion: Expansion) -> None:
        """Carry the vertices over to a new expansion, and let them adjust."""
        self._expansion = expansion
        if self._chain is None:
            self._resize(ROW)
            for _ in range(WARM_UP_ROUNDS):
                self._warm(WARM_UP_SWEEPS)
        elif self.chain.inverse.dtype != expansion.table.dtype:
            self._resize(self.n_slots)
            self.drift = 0.0
        else:
            rebuild(self.chain, expansion)
        self._warm(self.least_sweeps / 16)

    def run(self, sweeps: float, tally: measure.Tally, four_point: FourPoint | None) -> None:
        """Measure into `tally` for about `sweeps` sweeps, and at least once."""
        between_rebuilds = max(64, 2000 / self.sweep_cost)
        stretch = four_point.cost(self.n_slots // 2) / self.sweep_cost if four_point else np.inf
        calls = max(1, int(np.ceil(sweeps / min(stretch + 1, between_rebuilds))))
        for _ in range(calls):
            self._advance(sweeps / calls, tally)
            if four_point:
                four_point.add(self.chain, self._snapshot)
            if self._since_rebuild >= between_rebuilds:
                self.drift += (rebuild(self.chain, self._expansion) - self.drift) / 8
                self._since_rebuild = 0
            self._make_room()

    def settings(self) -> dict[str, float]:
        return {"slots": self.n_slots, "sweeps": self._sweeps, "round_off": self.drift}

    def _advance(self, sweeps: float, tally: measure.Tally) -> None:
        blocks = max(1, round(self.n_slots / ROW))
        count = max(1, round(sweeps * self.n_slots / (blocks * ROW)))
        measure.sample(
            self.chain,
            self._expansion,
            self._block,
            self._snapshot,
            tally,
            self._rng.random((count, blocks, ROW, 3)),
            self._rng.random((count, 4)),
            EXTRA_VERTEX if self._expansion.coupling else 0.0,
            2,
        )
        self._since_rebuild += count * blocks * ROW / self.n_slots
        self._sweeps += count * blocks * ROW / self.n_slots

    def _warm(self, sweeps: float) -> None:
        scrap = measure.Tally(*(sums[0] for sums in measure.new_tallies(1, self._expansion)))
        self._advance(sweeps, scrap)
        while self._make_room():
            self._advance(WARM_UP_SWEEPS, scrap)

    def _make_room(self) -> bool:
        """Add slots if the order has come near their number, which would cut off the series."""
        peak = self.chain.state[PEAK]
        if self.n_slots >= max(1.5 * peak, peak + 12):
            return False
        self._resize(int(max(1.6 * peak, peak + 16)))
        return True

    def _resize(self, n_slots: int) -> None:
        self._chain = new_chain(n_slots, self._expansion, self._rng, self._chain)
        self._block = new_block(self._chain, self._expansion)
        self._snapshot = measure.new_snapshot(self._chain, self._expansion)
        rebuild(self._chain, self._expansion)
