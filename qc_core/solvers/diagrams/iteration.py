"""The fixed point of a smooth map, by Anderson's method with a guard on each step."""

from collections.abc import Callable

import numpy as np

from qc_core.arrays import Array

DEPTH = 12
FIRST_MIXING, LEAST_MIXING = 0.5, 1e-3
SETBACK = 2  # a step that multiplies the residual by more is taken back
PATIENCE = 40  # steps, after which the leaps may be circling the ghost of a solution
LONGEST = 30  # no leap is more than this many times its residual


def settle(
    residual: Callable[[Array], Array], x: Array, tolerance: float, steps: int, stable: bool
) -> tuple[Array, float]:
    """The real vector x at which the `residual` vanishes, and the norm that is left of that.

    With `stable` no leap goes against the residual, so a solution that repels is left alone.
    """
    mixing, change = FIRST_MIXING, residual(x)
    moves: list[Array] = []
    answers: list[Array] = []
    trusted = True
    for step in range(steps):
        if (norm := np.linalg.norm(change)) <= tolerance:
            break
        move = mixing * change
        if leaps := bool(moves and trusted):
            move = _leap(np.array(moves), np.array(answers), change, mixing)
            move *= min(1, LONGEST * norm / (np.linalg.norm(move) or norm))
            if (stable or step > PATIENCE) and move @ change < 0:
                move, leaps = mixing * change, False
        with np.errstate(all="ignore"):
            new = residual(x + move)
        if trusted := bool(np.linalg.norm(new) < SETBACK * norm):
            moves, answers = [*moves[-DEPTH:], move], [*answers[-DEPTH:], new - change]
            x, change = x + move, new
        elif leaps:
            moves, answers = [], []
        elif (mixing := mixing / 3) < LEAST_MIXING:
            break
    return x, float(np.linalg.norm(change))


def _leap(moves: Array, answers: Array, change: Array, mixing: float) -> Array:
    """Undo earlier `moves` so that their `answers` cancel the residual, and mix in the rest."""
    gram = answers @ answers.T
    scales = np.sqrt(gram.diagonal()) + 1e-100
    shares = np.linalg.lstsq(gram / np.outer(scales, scales), answers @ change / scales, 1e-13)[0]
    shares /= scales
    return mixing * (change - shares @ answers) - shares @ moves
