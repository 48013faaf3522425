"""The laws by which a quantity approaches the infinite lattice, with L = Nc^(1/d)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qc_core.arrays import Array

# Campostrini, Hasenbusch, Pelissetto, Rossi and Vicari, cond-mat/0110336: 0.7112(5).
HEISENBERG_NU = 0.7112


@dataclass(frozen=True)
class Form:
    """A law with two parameters, drawn against x = L^(−power) so that x = 0 is the limit.

    Without `growth` it is y = y∞ + a x. With `growth` = g it is y = A / (B + g(L)), whose
    limit is zero whatever the data.
    """

    name: str
    target: Literal["observable", "Tc"]
    equation: str
    axis_label: str
    power: float
    growth: Callable[[Array], Array] | None = None


FORMS = {
    form.name: form
    for form in (
        Form("1/L^2", "observable", "y = y∞ + a/L²", "1/L²", 2),
        Form("1/L", "observable", "y = y∞ + a/L", "1/L", 1),
        # A cluster orders once the correlation length reaches L. That length grows as 1/T
        # on a chain, as exp(A/T) on a plane, and as (T − Tc)^(−ν) in three dimensions.
        Form("hyperbolic", "Tc", "Tc = A/(B + L)", "1/L", 1, growth=np.asarray),
        Form("logarithmic", "Tc", "Tc = A/(B + ln L)", "1/L", 1, growth=np.log),
        Form(
            "power-law",
            "Tc",
            f"Tc = Tc∞ + a L^(−1/ν), ν = {HEISENBERG_NU}",
            "L^(−1/ν)",
            1 / HEISENBERG_NU,
        ),
    )
}


def observable_form(method: str, requested: str | None = None) -> Form:
    """The requested form if it is one for observables, else the method's leading correction."""
    if requested is not None and FORMS[requested].target == "observable":
        return FORMS[requested]
    return FORMS["1/L^2" if method in ("dca", "finite") else "1/L"]


def transition_form(dimension: int, requested: str | None = None) -> Form:
    """The requested form if it is one for Tc, else that of a Heisenberg order parameter."""
    if requested is not None and FORMS[requested].target == "Tc":
        return FORMS[requested]
    return FORMS[{1: "hyperbolic", 2: "logarithmic", 3: "power-law"}[dimension]]
