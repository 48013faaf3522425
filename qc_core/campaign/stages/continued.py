"""Continuation as a campaign asks for it: its grids, its default models, and its variables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from qc_core.arrays import Array
from qc_core.campaign.points import Point
from qc_core.campaign.schema import Spectra
from qc_core.campaign.stages.common import Variables, stored_bins
from qc_core.campaign.storage import point_of
from qc_core.continuation import (
    DEFAULT_METHOD,
    Data,
    Spectrum,
    default_grid,
    maximum_entropy,
    uncertainty,
)
from qc_core.embedding.real_axis import RealAxis
from qc_core.green.bins import Bins

FEWEST_IN_A_GRID = 16  # fewer frequencies are single points
QUALITIES = ("chi2", "fits", "sum_rule")


class Continuer:
    """Fits are made on the grid `fitted`, and results are stored on `omega`.

    `warmer` is the spectra.nc whose fits are to be the default models of those of the same name.
    """

    def __init__(self, point: Point, energy_scale: float, warmer: xr.Dataset | None = None):
        self.keys = point.spectra or Spectra()
        self.method = self.keys.method or DEFAULT_METHOD
        self.energy_scale, self.temperature = energy_scale, point.temperature
        self.fitted = default_grid(2 * energy_scale, point.temperature)
        self.omega = np.array(self.keys.omega) if self.keys.omega else self.fitted
        self._models = {} if warmer is None else _stored_fits(warmer)
        self.models_from = point_of(warmer).id if warmer and self._models else "moments"
        self._fits: dict[str, Spectrum] = {}

    def fit(
        self,
        data: Data,
        model: tuple[float, float] | Array | None,
        norm: float | None = 1.0,
        name: str | None = None,
        omega: Array | None = None,
    ) -> Spectrum:
        """A fit with a `name` takes the warmer one as its model, and is kept for the next."""
        omega = self.fitted if omega is None else omega
        if name in self._models:
            model = np.interp(omega, *self._models[name], left=0, right=0)
        found = maximum_entropy(data, omega, model, norm=norm, method=self.method)
        if name:
            self._fits[name] = found
        return found

    def axis(self, omega: Array | None = None) -> RealAxis:
        """As sharp as the fits are, but no sharper than the stored grid can hold."""
        omega = self.omega if omega is None else omega
        eta = np.interp(omega, self.fitted, np.gradient(self.fitted))
        steps = np.gradient(omega) if len(omega) >= FEWEST_IN_A_GRID else eta
        return RealAxis(omega, np.maximum(eta, steps))

    def variables(
        self,
        name: str,
        dims: tuple[str, ...],
        spectra: Sequence[Spectrum | None],
        factor: Array | float = 1,
    ) -> Variables:
        """Spectra with their bands and qualities. Without `dims` there is one, and None is NaN."""
        curves = np.full((2, len(spectra), len(self.omega)), np.nan)
        for i, found in enumerate(spectra):
            if found is not None:
                band = uncertainty(found.weight, found.variants)
                curves[:, i] = [self._stored(found.omega, f) for f in (found.weight, band)]
        weight, error = curves if dims else curves[:, 0]
        return {
            name: ((*dims, "omega"), weight * factor),
            f"{name}_err": ((*dims, "omega"), error * np.abs(factor)),
            **qualities(name, dims, spectra),
        }

    def models(self) -> Variables:
        """The named fits on their own grids, for a colder point."""
        fits = {name: found for name, found in self._fits.items() if found.fits}
        if not fits:
            return {}
        return {
            "fit": (("fit",), np.array(list(fits))),
            "fit_omega": (("fit", "node"), np.array([f.omega for f in fits.values()])),
            "fit_weight": (("fit", "node"), np.array([_trace(f.weight) for f in fits.values()])),
        }

    def _stored(self, omega: Array, f: Array) -> Array:
        return np.interp(self.omega, omega, f, left=0, right=0)


def qualities(name: str, dims: tuple[str, ...], spectra: Sequence[Spectrum | None]) -> Variables:
    table = np.array(
        [[getattr(s, key) for key in QUALITIES] if s else [np.nan, 0, np.nan] for s in spectra]
    )
    columns = dict(zip(QUALITIES, table.T if dims else table[0], strict=True))
    columns["fits"] = columns["fits"].astype(np.int8)
    return {f"{name}_{key}": (dims, column) for key, column in columns.items()}


def residuals(name: str, dims: tuple[str, ...], spectra: Sequence[Spectrum]) -> Variables:
    """(fit − data)/error over `omega_n`; of a matrix, the element that is furthest off."""
    rows = [s.residuals.reshape(len(s.residuals), -1) for s in spectra]
    worst = np.array([r[np.arange(len(r)), np.abs(r).argmax(axis=1)] for r in rows])
    return {f"{name}_residual": ((*dims, "omega_n"), worst if dims else worst[0])}


def solved_bins(solution: xr.Dataset, *names: str) -> Bins:
    """Those of a loop that has not converged may be drifting."""
    return replace(stored_bins(solution, *names), settled=solution.attrs["status"] != "unconverged")


def correlated_deviations(bins: Bins, name: str) -> Array:
    """The bins' deviations of a function [spin, ω, class], enlarged by their autocorrelation.

    That is longest at the lowest frequency. One factor serves all, since a factor for each would
    spoil the correlations between frequencies.
    """

    def lowest(f: Array) -> Array:
        return f[..., :1, :]

    deviations = bins.deviations(name)
    plain = np.linalg.norm(lowest(deviations))
    whole = np.linalg.norm(bins.estimate(name, lowest).error)
    return deviations * (whole / plain if whole > plain > 0 else 1)


def _trace(weight: Array) -> Array:
    return weight if weight.ndim == 1 else np.trace(weight, axis1=1, axis2=2).real


def _stored_fits(spectra: xr.Dataset) -> dict[str | None, tuple[Array, Array]]:
    if "fit" not in spectra.coords:
        return {}
    curves = zip(spectra["fit_omega"].values, spectra["fit_weight"].values, strict=True)
    return dict(zip(map(str, spectra["fit"].values), curves, strict=True))
