"""Order parameters of mean-field theories against T/Tc, each from its own equation.

`python -m tests.scaling.order_curves` prints the table of docs/scaling.md.
"""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from qc_core.scaling.vanishing import find_vanishing

TC = 0.2
ENERGIES = np.linspace(0.01, 40, 2000)
ANGLES = (np.arange(16) + 0.5) * np.pi / 32


def gap_equation(form):
    """At weak coupling, with Tc = 1 and the gap in units of 3 Tc."""

    def pairs(gap, t):
        energy = np.hypot(ENERGIES[:, None], gap * form)
        return np.sum(form**2 * np.tanh(energy / (2 * t)) / energy)

    return lambda m, t: pairs(3 * m, t) - pairs(0, 1)


EQUATIONS = {
    "Brillouin": lambda m, t: np.tanh(m / t) - m,
    "BCS": gap_equation(np.ones(1)),
    "d-wave": gap_equation(np.cos(2 * ANGLES)),
    "Langevin": lambda m, t: 1 / np.tanh(3 * m / t) - t / (3 * m) - m,
    # Ising spins with three neighbours, whose mean-field region is narrow.
    "Bethe": lambda h, t: 2 * np.arctanh(np.tanh(np.arctanh(0.5) / t) * np.tanh(30 * h)) - 30 * h,
}


@cache
def _squares(name):
    t = 1 - np.linspace(0.97, 0.03, 80) ** 2
    roots = np.array([brentq(EQUATIONS[name], 1e-4, 1.5, (x,)) for x in t])
    m = np.tanh(45 * roots) if name == "Bethe" else roots
    return np.append(t, 1), np.append(m / m[0], 0) ** 2


def order_parameter(name, temperature):
    return np.sqrt(np.interp(np.asarray(temperature) / TC, *_squares(name)))


def trials(name, warmest, noise, bracket=True, ordered=3, ratio=1.25, count=200):
    """Fits to a few ordered points, the warmest at random in a range of T/Tc, and the next one."""
    rng = np.random.default_rng(8)
    for _ in range(count):
        temperature = TC * rng.uniform(*warmest) * ratio ** np.arange(1.0 - ordered, 1 + bracket)
        values = order_parameter(name, temperature) + noise * rng.normal(size=len(temperature))
        yield find_vanishing(temperature, abs(values), np.full(len(temperature), noise))


def pulls(fits):
    return np.array([abs(fit.value - TC) / fit.error for fit in fits if fit.kind != "none"])


DESIGNS = {
    "three and a zero": {"warmest": (0.8, 1)},
    "two and a zero, far apart": {"warmest": (0.6, 1), "ordered": 2, "ratio": 1 / 0.6},
    "three, up to 0.7 to 0.9 Tc": {"warmest": (0.7, 0.9), "bracket": False},
}


def _cell(fits):
    found, error = pulls(fits), np.nanmedian([fit.error / TC for fit in fits])
    return f"{np.mean(found < 1):.0%}, {np.mean(found < 2):.0%}; {error:.1%} ({len(found)})"


if __name__ == "__main__":
    print("| Curve | Noise |", " | ".join(DESIGNS), "|")
    for name in EQUATIONS:
        for noise in (0, 0.003, 0.02):
            cells = (_cell(list(trials(name, noise=noise, **d))) for d in DESIGNS.values())
            print(f"| {name} | {noise} |", " | ".join(cells), "|")
