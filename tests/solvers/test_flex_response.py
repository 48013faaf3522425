"""χ and λ of FLEX, against full diagonalisation, small fields and symmetry."""

import numpy as np
import pytest

import qc_core
from qc_core.campaign.stages.vertex import merge_vertex
from qc_core.campaign.storage import point_of
from qc_core.solvers.diagrams import solver as diagrams
from tests.exact import Exact, ring


def solved(channels, cluster, T, method="dca", ladders="both", keys=None, **model):
    point = qc_core.point(
        model={"lattice": "square"} | model,
        cluster=cluster,
        temperature=T,
        method=method,
        solver={"kind": "flex", "ladders": ladders},
        susceptibilities=channels,
        **keys or {},
    )
    return qc_core.solve(point)


def response(*arguments, **keys):
    return qc_core.vertex(solved(*arguments, **keys))


@pytest.mark.parametrize(("ladders", "order"), [("both", 4), ("particle-hole", 3)])
def test_chi_leaves_the_exact_ring_at_the_order_that_sigma_does(ladders, order):
    """At third order every term of the vertex counts, those of Aslamazov and Larkin too."""
    step, wave = (
        np.roll(np.eye(3), 1, 1) / 2,
        np.diag(2**0.5 * np.cos(2 * np.pi * np.arange(3) / 3)),
    )
    operators = {
        "uniform-spin": ("spin", np.eye(3)),
        "uniform-charge": ("charge", np.eye(3)),
        "spin(0.666667)": ("spin", wave),
        "charge(0.666667)": ("charge", wave),
        "s-wave": ("pair", np.eye(3)),
        "extended-s-wave": ("pair", step + step.T),
        "p-wave": ("pair", step - step.T),
    }
    channels = [name for name in operators if "(" not in name]
    channels += [{"spin": [2 / 3]}, {"charge": [2 / 3]}]
    errors = []
    for U in (0.2, 0.1):
        chi = response(channels, 3, 0.5, "finite", ladders, lattice="chain", U=U, mu=-0.3)["chi"]
        exact = Exact(ring(3), U, -0.3, 2)
        expected = [exact.response(exact.bilinear(*operator)) for operator in operators.values()]
        errors.append(chi.sel(channel=list(operators)).values - expected)
    assert np.log2(np.divide(*errors)) == pytest.approx(order, abs=0.3)


def test_the_d_wave_of_the_plaquette_approaches_the_exact_one():
    bonds = np.array([[0, -1, 1, 0], [-1, 0, 0, 1], [1, 0, 0, -1], [0, 1, -1, 0.0]])
    errors = []
    for U in (0.2, 0.1):
        chi = response(["d-wave"], "2x2", 1, "finite", U=U, mu=-0.5)["chi"].item()
        exact = Exact(-2 * np.abs(bonds), U, -0.5, 1)
        errors.append(chi - exact.response(exact.bilinear("pair", bonds)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(
    ("cluster", "method", "model"),
    [
        ("2x2", "dca", {"U": 3, "tp": -0.1}),
        (1, "dca", {"U": 3}),
        ("3x2", "cdmft", {"U": -2}),
        (6, "dca", {"U": 3, "lattice": "honeycomb"}),
    ],
)
def test_chi_is_the_response_to_a_field(cluster, method, model):
    channels = ["antiferro", "uniform-spin", "uniform-charge"]
    own, by_field = (
        response(
            channels, cluster, 0.4, method, keys={"vertex": {"method": m}}, density=0.9, **model
        )
        for m in ("auto", "field")
    )
    assert own["chi"].values == pytest.approx(by_field["chi"].values, rel=1e-4)
    assert np.abs(own["chi"] / own["bubble"] - 1).min() > 0.1


def test_at_half_filling_attraction_exchanges_spin_with_charge_and_pairs():
    channels = ["antiferro", "checkerboard", "s-wave"]
    repulsive, attractive = (response(channels, "4x4", 0.3, U=U, density=1) for U in (3, -3))
    spin = repulsive.sel(channel="antiferro")
    for name, share in (("checkerboard", 1), ("s-wave", 0.5)):
        own = attractive.sel(channel=name)
        assert own["chi"].item() == pytest.approx(share * spin["chi"].item(), rel=1e-5)
        assert own["lambda"].item() == pytest.approx(spin["lambda"].item(), abs=1e-5)


def test_order_sets_in_where_lambda_reaches_one():
    temperatures = [0.041, 0.039]
    found = [response(["antiferro"], 1, T, U=2, density=1) for T in temperatures]
    eigenvalues, inverse = (
        np.array([f[k].item() for f in found]) for k in ("lambda", "inverse_chi")
    )
    critical = np.interp(1, eigenvalues, temperatures)
    assert np.interp(0, -inverse, temperatures) == pytest.approx(critical, abs=3e-5)
    assert np.isnan(found[-1]["chi"].item())
    above, below = (
        solved([], 1, critical + step, keys={"order": "antiferro"}, U=2, density=1)
        for step in (2e-4, -2e-4)
    )
    assert above["order_parameter"].item() < 1e-4
    assert below["order_parameter"].item() > 0.03


def test_the_d_wave_mode_has_its_shape():
    found = response(["d-wave"], "6x6", 0.2, U=3, density=0.85).isel(channel=0, rank=0)
    shape = np.cos(found["kx"].values) - np.cos(found["ky"].values)
    mode = found["eigenvector"].values[0].real
    assert abs(np.corrcoef(mode, shape)[0, 1]) > 0.95
    assert (found["symmetry"].item(), found["purity"].item()) == ("d_x2-y2", pytest.approx(1))
    assert np.abs(found["eigenvector"]).max() == pytest.approx(1)


def test_a_cluster_that_mixes_d_with_s_gives_each_its_own_mode():
    found = response(["d-wave", "extended-s-wave"], "4x2", 0.2, U=3, density=0.85)
    assert list(found["symmetry"].values[:, 0]) == ["d_x2-y2", "s"]
    assert found["eigenvalue"].values[1, 1] == pytest.approx(found["lambda"].values[0], abs=1e-5)


def test_one_site_has_no_room_for_the_d_wave():
    found = response(["d-wave"], 1, 0.2, U=3, density=0.85)
    assert found["lambda"].item() == 0
    assert found["chi"].item() == pytest.approx(found["bubble"].item())


def test_jobs_share_the_channels():
    keys = {"vertex": {"jobs": 3}}
    solution = solved(["antiferro", "d-wave"], "2x2", 0.4, keys=keys, U=3, density=0.9)
    parts = [qc_core.vertex(solution, part=part) for part in range(3)]
    merged, whole = merge_vertex(parts, point_of(solution)), qc_core.vertex(solution)
    assert merged["lambda"].equals(whole["lambda"])
    assert merged.attrs["status"] == "converged"


def test_an_unconverged_solution_gets_no_numbers(monkeypatch):
    monkeypatch.setattr(diagrams, "STEPS", 0)
    found = response(["antiferro"], "2x2", 0.1, "finite", U=6, density=1)
    assert found.attrs["status"] == "unconverged"
    assert np.isnan(found["lambda"].item())
