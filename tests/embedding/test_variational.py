"""The variational cluster approach, against pyqcm, a symmetry and its exact limits."""

import numpy as np
import pytest

import qc_core
from qc_core.campaign.allowance import Allowance, Paused
from qc_core.campaign.points import model_of
from qc_core.campaign.stages.common import embedding_of
from qc_core.embedding.reference import Reference
from qc_core.embedding.stationary import Landscape
from qc_core.solvers.ed.diagonalisation import Means


def point(order, temperature=0, cluster="2x2", lattice="square", keys=None, **model):
    keys = {"method": "vca", "order": order, "cluster": cluster, **(keys or {})}
    return qc_core.point(model={"lattice": lattice, **model}, temperature=temperature, **keys)


def reference(point):
    return Reference(embedding_of(point), model_of(point), Means(), 0.1, varied=True)


@pytest.fixture(scope="module")
def antiferromagnet():
    return qc_core.solve(point("antiferro", U=8, mu=4))


def test_the_antiferromagnet_is_that_of_pyqcm(antiferromagnet):
    """The references were computed with pyqcm 2.32."""
    found = antiferromagnet
    assert found.attrs["status"] == "converged"
    assert found.grand_potential == pytest.approx(-4.4929112, abs=1e-6)
    assert np.allclose([found.weiss_field, found.order_parameter], [0.1955, 0.8070], atol=1e-4)
    assert found.energy == pytest.approx(-0.4929112, abs=1e-6)
    section = found.section_potential.sel(varied="antiferro")
    assert abs(found.section_field[0, section.argmin("node")] - found.weiss_field) < 1e-9


def test_it_maps_onto_the_s_wave_state_of_attraction(antiferromagnet):
    paired = qc_core.solve(point("s-wave", U=-8))
    assert paired.sigma.dims == ("omega_n", "nambu", "site", "nambu2", "site2")
    assert np.allclose(
        [paired.weiss_field, 2 * paired.order_parameter, paired.energy + 4],
        [antiferromagnet.weiss_field, antiferromagnet.order_parameter, antiferromagnet.energy],
        atol=1e-6,
    )
    assert abs(paired.double_occupancy + antiferromagnet.double_occupancy - 0.5) < 1e-6
    keys = {"spectra": {"omega": [-4, -3, 0, 3], "k": [[0, 0], [1, 0.3]]}}
    one = qc_core.spectra(paired, point("s-wave", U=-8, keys=keys))
    other = qc_core.spectra(antiferromagnet, point("antiferro", U=8, mu=4, keys=keys))
    assert abs(one.gap - other.gap) < one.gap_err < 0.01 < one.gap
    assert np.allclose(one.dos, other.dos, atol=1e-5)
    assert np.allclose(one.spectral, other.spectral, atol=1e-5)


@pytest.mark.parametrize("order", ["antiferro", "checkerboard", "d-wave", "antiferro+d-wave"])
def test_without_interaction_the_weiss_fields_drop_out(order):
    given = point(order, 0.4, U=0, tp=0.2, mu=-0.6, field=0.3)
    trial = reference(given).solve(-0.6, [0.3, 0.5][: len(given.orders)], shift=0.4)
    x, y = np.cos(2 * np.pi * np.indices((64, 64)) / 64)
    levels = np.subtract.outer(-2 * (x + y) - 0.8 * x * y + 0.6, [0.3, -0.3])
    assert trial.grand_potential == pytest.approx(
        -0.8 * np.log1p(np.exp(-levels / 0.4)).mean(), 1e-5
    )
    assert trial.density == pytest.approx(2 * np.mean(1 / (1 + np.exp(levels / 0.4))), 1e-5)
    assert max(trial.order_parameters) < 1e-8


def test_nambu_s_space_without_pairs_gives_the_normal_observables():
    model = {"U": 4, "tp": 0.2, "mu": 0.7, "field": 0.2}
    normal = reference(point("antiferro", 0.4, **model)).solve(0.7, [0.3])
    doubled = reference(point("antiferro+d-wave", 0.4, **model)).solve(0.7, [0.3, 0])
    one, other = normal.observables(), doubled.observables()
    for name in ("density", "kinetic_energy", "double_occupancy", "grand_potential"):
        assert one[name] == pytest.approx(other[name], abs=1e-5)
    moments = [trial.order_parameters[0] for trial in (normal, doubled)]
    assert moments[0] == pytest.approx(moments[1], abs=1e-5)
    assert moments[0] > 0.1


def test_the_d_wave_order_parameter_is_the_sum_over_the_anomalous_green_function():
    trial = reference(point("d-wave", 0.3, U=6, mu=1.2)).solve(1.2, [0.4])
    embedding = trial.reference.embedding
    # A torus of 12×12 sites, with the clusters' Σ on every plaquette.
    sites, step = np.indices((12, 12)).reshape(2, -1).T, np.roll(np.eye(12), 1, axis=1)
    along_x, along_y = np.kron(step + step.T, np.eye(12)), np.kron(np.eye(12), step + step.T)
    own = embedding.method.cluster.index(np.pad(sites, ((0, 0), (0, 1))))
    own, tile = np.concatenate([own, own + 4]), np.tile(sites // 2 @ [6, 1], 2)
    level, pair = np.kron(np.diag([1, -1]), -along_x - along_y - 1.2 * np.eye(144)), 0
    for z, sigma in zip(
        embedding.grid.z[:, 0], embedding.structure.to_sites(trial.sigma[0]), strict=True
    ):
        green = np.linalg.inv(
            z * np.eye(288) - level - sigma[np.ix_(own, own)] * (tile == tile[:, None])
        )
        pair += 2 * 0.3 * np.sum((along_x - along_y) / 2 * green[:144, 144:].real) / 144
    assert trial.order_parameters[0] == pytest.approx(abs(pair), rel=0.01)
    assert abs(pair) > 0.01


def test_with_a_free_mu_the_density_is_the_slope_of_omega():
    def solved(**keys):
        return qc_core.solve(point("none", cluster=4, lattice="chain", U=4, **keys))

    found = solved(temperature=0.5, density=0.8)
    mu = found.mu.item()
    less, more = (solved(temperature=0.5, mu=mu + d).grand_potential for d in (-0.01, 0.01))
    assert (less - more) / 0.02 == pytest.approx(0.8, abs=1e-4)
    cold, warm = (solved(temperature=T, mu=mu).grand_potential for T in (0.49, 0.51))
    entropy = (cold - warm) / 0.02
    assert abs(found.grand_potential + 0.8 * mu + entropy / 2 - found.energy) < 2e-4


def test_a_hot_state_has_no_order():
    found = qc_core.solve(point("antiferro", 0.8, U=8))
    assert (found.attrs["status"], found.weiss_field, found.order_parameter) == ("converged", 0, 0)
    assert (found.section_potential.diff("node") > 0).all()


def test_a_paused_search_goes_on_from_its_checkpoint(tmp_path):
    given, calls = point("antiferro", 0.2, U=8), []

    def solve(limit):
        calls.clear()
        stop = lambda: calls.append(1) or len(calls) >= limit  # noqa: E731
        return qc_core.solve(given, allowance=Allowance(tmp_path / "checkpoint", None, stop))

    with pytest.raises(Paused):
        solve(12)
    resumed, left = solve(np.inf), len(calls)
    (tmp_path / "checkpoint").unlink()
    assert solve(np.inf).weiss_field == resumed.weiss_field > 0
    assert len(calls) == left + 12


def test_the_search_finds_a_saddle_with_two_fields():
    def functional(x):
        a, b, shift = x
        return (a**2 - 0.09) ** 2 + (b**2 - 0.04) ** 2 + a**2 * b**2 / 2 - (shift - 0.5 - a**2) ** 2

    found = Landscape(functional, 2, True, 1).lowest()
    squares = np.linalg.solve([[2, 0.5], [0.5, 2]], [0.18, 0.08])
    assert not found.fault
    assert np.all(np.abs(found.place - [*np.sqrt(squares), 0.5 + squares[0]]) < 2 * found.error)
    assert found.error.max() < 1e-4


@pytest.mark.parametrize(
    "functional",
    [
        lambda x: np.abs(np.abs(x[0]) - 0.3),  # a cusp
        lambda x: -(x[0] ** 2) * (x[0] < 0.3),  # a cliff
    ],
)
def test_what_is_no_stationary_point_is_not_called_one(functional):
    assert "no stationary point" in Landscape(functional, 1, False, 1).lowest().fault


def test_an_order_that_the_interaction_opposes_is_absent():
    found = qc_core.solve(point("s-wave", 0.2, cluster=2, lattice="chain", U=8))
    assert (found.attrs["status"], found.weiss_field, found.order_parameter) == ("converged", 0, 0)
    assert 0 < found.double_occupancy < 0.1


def test_omega_is_exact_when_the_cluster_has_a_level_at_mu():
    found = qc_core.solve(point("antiferro", U=0))
    assert found.weiss_field == 0
    assert np.allclose(found.section_potential, -16 / np.pi**2, rtol=0, atol=5e-5)


def test_the_energy_in_a_gap_does_not_depend_on_mu():
    energies = [qc_core.solve(point("antiferro", U=8, tp=-0.3, mu=mu)).energy for mu in (3, 4.5)]
    assert abs(energies[0] - energies[1]) < 1e-5
