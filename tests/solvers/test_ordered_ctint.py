"""Monte Carlo on isolated clusters in the field of each order, against full diagonalisation."""

import numpy as np
import pytest

import qc_core
from qc_core.solvers.ctint import walker
from tests.exact import Exact, assert_agrees

BETA, FIELD = 1.5, 0.3


def agrees(dataset, name, expected, precision):
    assert_agrees(dataset[name].values, dataset[f"{name}_err"].values, expected, precision, 4.5)


@pytest.mark.parametrize(
    ("order", "U", "mu", "more"),
    [
        ("antiferro", 3, 1.5, {}),  # one matrix serves both spins
        ("antiferro", 3, 0.4, {"tp": -0.2}),
        ("checkerboard", -3, -1.1, {}),
        ("checkerboard", 3, 1.5, {}),
        ("s-wave", -3, -0.9, {}),
        ("s-wave", -2, -0.7, {"field": 0.3}),
        ("s-wave", 3, 1.5, {}),
        ("d-wave", 3, 1.5, {}),
        ("antiferro+d-wave", 3, 0.4, {"tp": -0.2}),
    ],
)
def test_a_plaquette_in_the_field_of_an_order(order, U, mu, more, monkeypatch):
    # So short an expansion would not be worth turning over as a whole.
    often = property(lambda self: 10 if self._polarised else np.inf)
    monkeypatch.setattr(walker.Walker, "_turn_interval", often)
    model = {"lattice": "square", "U": U, "mu": mu} | more
    keys = {"order": order, "order_field": FIELD, "solver": {"error": 0.008}}
    found = qc_core.solve(
        qc_core.point(model=model, beta=BETA, cluster="2x2", method="finite", **keys)
    )
    x, y = found.x.values, found.y.values
    across, along = np.abs(x - x[:, None]), np.abs(y - y[:, None])
    bond, signs = across + along == 1, (-1) ** (x + y)
    hopping = -2 * bond - 4 * more.get("tp", 0) * across * along
    forms = {
        "antiferro": ("spin", np.diag(signs)),
        "checkerboard": ("charge", np.diag(signs)),
        "s-wave": ("pair", np.eye(4)),
        "d-wave": ("pair", bond * (across - along)),
    }
    forms = {name: forms[name] for name in order.split("+")}
    spin, charge, pair = (
        sum((FIELD * form for kind, form in forms.values() if kind == wanted), np.zeros((4, 4)))
        for wanted in ("spin", "charge", "pair")
    )
    spin = spin + more.get("field", 0) * np.eye(4)
    exact = Exact([hopping - charge - spin, hopping - charge + spin], U, mu, BETA, -pair)

    for name, (kind, form) in forms.items():
        size = abs(exact.mean(exact.bilinear(kind, form))) / 4
        agrees(found, f"order_parameter_{name}", size, size / 15)
    kinetic = exact.mean(exact.bilinear("charge", hopping)) / 4
    agrees(found, "kinetic_energy", kinetic, 0.01)
    agrees(found, "potential_energy", U * exact.double_occupancy.mean(), 0.01)
    agrees(found, "density", exact.density, 0.005)
    agrees(found, "spin_correlation", exact.spin_correlation(), 0.01)
    lowest = found.isel(omega_n=slice(3), nu_n=slice(2))
    for name, operators in (("spin", exact.moment), ("charge", exact.charge)):
        agrees(lowest, f"chi_{name}", exact.dynamic(operators, lowest.nu_n.values), 0.05)
    omega = lowest.omega_n.values
    if not pair.any():
        green = [exact.green(omega, s) for s in range(2)]
        agrees(lowest, "green", green if "spin" in found.green.dims else green[0], 0.003)
        return
    green = exact.nambu(omega)
    agrees(lowest, "green", green, 0.003)
    waves = np.exp(1j * (np.outer(found.kx, x) + np.outer(found.ky, y))) / 2
    anomalous = np.einsum("kx,wxy,ky->wk", waves.conj(), green[:, 0, :, 1], waves)
    agrees(lowest, "anomalous_green", anomalous, 0.003)
    # Σ at the highest frequency is all tail, and shows the moments.
    top = found.omega_n.values[-1:]
    free = Exact([hopping - charge - spin, hopping - charge + spin], 0, mu, BETA, -pair)
    sigma = np.subtract(*(np.linalg.inv(e.nambu(top).reshape(8, 8)) for e in (free, exact)))
    assert np.abs(found.sigma.values[-1].reshape(8, 8) - sigma).max() < 0.015
