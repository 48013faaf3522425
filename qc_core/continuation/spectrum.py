"""The result of a continuation, and its uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qc_core.arrays import Array

VARIANTS = 24


@dataclass(frozen=True)
class Spectrum:
    """A(ω) as `weight`, [ω] or [ω, a, b], over `omega`; integrals are by the trapezoid rule.

    `variants` are other spectra that the data allow; see `uncertainty`. `alpha` weighs the
    entropy in χ²/2 − αS, `chi2` is per independent datum, and `residuals` are (fit − data)/error.
    `sum_rule` is the ∫ tr A dω that the data alone give, over that of `weight`; its error is large
    if the data end before their tail. `flaws` says in words why `weight` is not to be trusted.
    """

    omega: Array
    weight: Array
    variants: Array
    alpha: float
    chi2: float
    sum_rule: float
    residuals: Array
    flaws: tuple[str, ...] = ()
    sum_rule_error: float = 0.0

    @property
    def fits(self) -> bool:
        return not self.flaws

    @property
    def error(self) -> Array:
        """The 1σ band of `weight`; NaN if no band was asked for."""
        return uncertainty(self.weight, self.variants)


def mean_spectrum(parts: Sequence[Spectrum]) -> Spectrum:
    """Of fits to the same bins on the same grid. It is judged by the worst of them."""
    return replace(
        max(parts, key=lambda part: (not part.fits, part.chi2)),
        weight=np.mean([part.weight for part in parts], axis=0),
        variants=np.mean([part.variants for part in parts], axis=0),
        sum_rule=float(np.mean([part.sum_rule for part in parts])),
    )


def uncertainty(central: Array, variants: Array) -> Array:
    """The 1σ error of a quantity, from its value for the spectrum and for each variant.

    Errors at different ω are strongly correlated, so derive the quantity (an integral, a gap)
    from each variant first. Errors of Re and Im are returned as one complex number.
    """
    differences = np.asarray(variants) - central
    if np.iscomplexobj(differences):
        return _root_mean_square(differences.real) + 1j * _root_mean_square(differences.imag)
    return _root_mean_square(differences)


def _root_mean_square(differences: Array) -> Array:
    if not len(differences):
        return np.full(differences.shape[1:], np.nan)
    return np.sqrt((differences**2).mean(axis=0))
