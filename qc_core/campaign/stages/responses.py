"""The variables of vertex.nc."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from qc_core.campaign.stages.common import BIN_PREFIX, Variables, momentum_coordinates, with_error
from qc_core.embedding.coarse_graining import Embedding
from qc_core.embedding.methods import Method
from qc_core.green.bins import Bins, Estimate
from qc_core.response import modes
from qc_core.response.channel import Channel, box_frequencies
from qc_core.response.findings import findings

# Those of a channel are told from the others' by its name, which takes the place of {}.
BIN_DIMENSIONS = {
    "mu": (),
    "sigma": ("spin", "sigma_omega_n", "pair"),
    "susceptibility": ("basis_{}", "basis2_{}"),
    "moments": ("basis_{}",),
    "susceptibility_norm": (),
}


def stored(name: str, bins: Bins) -> Variables:
    """One channel's bins."""
    dimensions = {"weight": ()} | BIN_DIMENSIONS
    return {
        f"{BIN_PREFIX}{name}_{key}": (
            tuple(d.format(name) for d in ("bin_{}", *dimensions[key])),
            x,
        )
        for key, x in {"weight": bins.weight, **bins.values}.items()
    }


def bins_of(parts: Sequence[xr.Dataset], name: str, settled: bool) -> Bins:
    """The inverse of `stored`, joining the bins of several datasets."""
    prefix = f"{BIN_PREFIX}{name}_"
    keys = [key for key in ("weight", *BIN_DIMENSIONS) if prefix + key in parts[0]]
    joined = {key: np.concatenate([part[prefix + key] for part in parts]) for key in keys}
    return Bins(joined.pop("weight"), joined, settled)


def responses(measured: Mapping[Channel, Bins]) -> xr.Dataset:
    first = next(iter(measured))
    method, omega = first.embedding.method, first.embedding.grid.omega[: first.sector.n_frequencies]
    rows, own = [], Variables()
    for channel, bins in measured.items():
        row = _numbers(channel, bins) | mode_variables(method, modes.leading_modes(channel, bins))
        gamma = np.full((2 * len(omega),) * 2, np.nan)
        own |= stored(channel.name, bins)
        if channel.sector.size:
            vertex = modes.irreducible_vertex(channel, bins)
            own |= _vertex(channel, vertex)
            gamma = modes.along_the_order(channel, vertex.value)
        row["gamma"] = (("nu", "nu2"), gamma)
        rows.append(xr.Dataset(row))
    nu = np.concatenate([-omega[::-1], omega])
    coordinates = mode_coordinates(first.embedding) | {"channel": [c.name for c in measured]}
    coordinates |= {"omega_n": omega, "omega_n2": omega, "nu": nu, "nu2": nu}
    return xr.concat(rows, "channel").assign(own).assign_coords(coordinates)


def mode_coordinates(embedding: Embedding) -> dict[str, object]:
    method, omega = embedding.method, embedding.grid.omega[: box_frequencies(embedding)]
    momenta = {} if method.open else momentum_coordinates("K", method.structure.momenta)
    return {"omega_n": omega, "rank": np.arange(modes.RANKS), **momenta}


def without_numbers(names: Sequence[str], by_field: bool) -> xr.Dataset:
    quantities = ["chi", "inverse_chi", "lambda"] + ["stoner"] * by_field
    columns = (quantity + suffix for quantity in quantities for suffix in ("", "_err"))
    blank = {column: ("channel", np.full(len(names), np.nan)) for column in columns}
    return xr.Dataset(blank, {"channel": list(names)})


def _numbers(channel: Channel, bins: Bins) -> Variables:
    found = findings(channel, bins)
    return (
        with_error("chi", (), found.chi)
        | with_error("inverse_chi", (), found.inverse_chi)
        | with_error("lambda", (), found.eigenvalue)
    )


def mode_variables(method: Method, found: modes.Modes) -> Variables:
    space, index = _space(method)
    vectors = Estimate(*(x[index] for x in found.eigenvector))
    return (
        with_error("eigenvalue", ("rank",), found.eigenvalue)
        | with_error("eigenvector", ("rank", "omega_n", *space), vectors)
        | {"symmetry": (("rank",), np.array(found.symmetry)), "purity": (("rank",), found.purity)}
    )


def _vertex(channel: Channel, vertex: Estimate) -> Variables:
    name, (space, index) = channel.name, _space(channel.embedding.method)
    dims = ("omega_n", f"form_{name}", "omega_n2", f"form2_{name}")
    forms = modes.forms_over_momenta(channel)[index]
    return with_error(f"gamma_{name}", dims, vertex) | {f"forms_{name}": ((dims[1], *space), forms)}


def _space(method: Method) -> tuple[tuple[str, ...], tuple]:
    """The dimensions that users see of [..., K, a, b], and the index that leaves those."""
    if method.open:
        return ("site", "site2"), np.s_[..., 0, :, :]
    if method.structure.block_size > 1:
        return ("K", "orbital", "orbital2"), np.s_[..., :]
    return ("K",), np.s_[..., 0, 0]
