"""Properties of sectors on random clusters."""

import numpy as np
import pytest

from qc_core.embedding.methods import METHODS
from qc_core.embedding.orders import order_of
from qc_core.lattice import Cluster, make_lattice
from qc_core.response.harmonics import Harmonics
from qc_core.response.sectors import sector_of, symmetries


def random_method(rng):
    lattice = make_lattice(rng.choice(["square", "triangular", "honeycomb"]))
    vectors = [[rng.integers(1, 4), 0], [rng.integers(0, 3), rng.integers(1, 4)]]
    return METHODS[rng.choice(["dca", "dca", "cdmft"])](Cluster(lattice, vectors))


@pytest.mark.parametrize("seed", range(24))
def test_forms_have_the_symmetry_and_hold_the_order_parameter(seed):
    rng = np.random.default_rng(seed)
    method = random_method(rng)
    # An open tile may lack the centre of inversion that most waves need.
    momenta = method.cluster.momenta[: 1 if method.open else None]
    momentum = ",".join(map(str, rng.choice(momenta) / np.pi))
    for name in ("s-wave", "d-wave", "p-wave", "odd-s-wave", f"spin({momentum})"):
        order = order_of(name, method)
        sector = sector_of(order, method, None, 1)
        forms, alike = sector.forms, sector.phases[:, None] == sector.phases
        assert np.allclose(np.einsum("cxy,dxy->cd", forms, forms) * alike, np.eye(len(forms)))
        for _, permutation, character in symmetries(order, method):
            assert np.allclose(forms[:, permutation][:, :, permutation], character * forms)
        assert np.allclose(np.square(abs(sector.blocks)).sum(axis=(1, 2, 3)), 1)
        if name == "s-wave" or "spin" in name:
            assert np.allclose(np.tensordot(sector.total, forms, 1), np.diag(order.pattern))
            assert Harmonics(order, sector.forms, sector.phases, method).own_share(
                sector.total[None]
            ) == pytest.approx(1)


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        (lambda x, y: (abs(x) == 1) * (y == 0) - 1.0 * (abs(y) == 1) * (x == 0), ("d_x2-y2", 1)),
        (lambda x, y: x * y * (abs(x * y) == 1), ("d_xy", 1)),
        (lambda x, y: 2.0 * (abs(x) == 1) * (y == 0) + (abs(y) == 1) * (x == 0), ("s", 0.9)),
    ],
)
def test_harmonics_are_told_apart_on_a_cluster_without_their_symmetry(form, expected):
    cluster = Cluster(make_lattice("square"), [[5, 1], [-1, 4]])
    method = METHODS["dca"](cluster)
    order = order_of("d-wave", method)
    sector, matrix = sector_of(order, method, None, 1), np.zeros((21, 21))
    for x, y in np.indices((3, 3)).reshape(2, -1).T - 1:
        matrix[np.arange(21), cluster.index(cluster.sites + np.array([x, y, 0]))] = form(x, y)
    name, share = Harmonics(order, sector.forms, sector.phases, method).name(
        np.tensordot(sector.forms, matrix)[None]
    )
    assert (name, round(share, 9)) == expected
