"""Several loops of one job, which share its checkpoint."""

import io
from collections.abc import Callable

import numpy as np

from qc_core.arrays import Array, Named, nested, part_of
from qc_core.campaign.stages.resumable import UNKNOWN, ResumableRun, news, standing
from qc_core.clock import cpu_seconds
from qc_core.embedding.loop import Loop
from qc_core.embedding.stopping import Outcome, Schedule


class Loops:
    """A loop that is run again under its name goes on, or returns at once if it has met its goal.

    So a job that is taken up again only has to repeat its calls.
    """

    def __init__(self, run: ResumableRun, began: float):
        self.run, self._began = run, began
        self._states = run.taken_up()
        self._iterations: dict[str, int] = {}

    @property
    def cpu_seconds(self) -> float:
        return self.run.earlier_seconds + cpu_seconds() - self._began

    @property
    def iterations(self) -> int:
        return sum(self._iterations.values())

    def finish(self, name: str, label: str, new: Callable[[], Loop], schedule: Schedule) -> Outcome:
        """`label` names it in the lines of progress."""
        state = _unpacked(self._states[name]) if name in self._states else {}
        if state:
            schedule.restore(part_of("schedule", state))
        if not (outcome := schedule.reconsider()):
            loop = new()
            if earlier := part_of("loop", state):
                loop.restore(earlier)

            def save(whole: bool = True) -> None:
                own = nested("loop", loop.state() if whole else {})
                self._states[name] = _packed(own | nested("schedule", schedule.state()))
                self._iterations[name] = len(schedule.samples)
                work = {"iterations": self.iterations, "cpu_seconds": self.cpu_seconds}
                noisy = schedule.samples and schedule.samples[-1].noise
                self.run.save(self._states, (standing(schedule) if noisy else UNKNOWN) | work)

            self.run.watch(save, lambda: f"{label}: {news(schedule)}")
            outcome = loop.run(schedule, self.run.between_pieces)
            # An exact fixed point will never be continued.
            save(bool(outcome.samples[-1].noise) or outcome.status != "converged")
        self._iterations[name] = len(outcome.samples)
        return outcome


def _packed(state: Named) -> Array:
    """As one array, since a file with hundreds of them is slow to open."""
    np.savez(stream := io.BytesIO(), allow_pickle=False, **state)
    return np.frombuffer(stream.getvalue(), np.uint8)


def _unpacked(image: Array) -> Named:
    return dict(np.load(io.BytesIO(image.tobytes())))
