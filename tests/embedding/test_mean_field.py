"""With Σ cut to first order the loop is Hartree-Fock or BCS, on every cluster."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import brentq, fsolve
from scipy.special import expit

import qc_core
from qc_core.campaign.points import model_of
from qc_core.campaign.stages.common import embedding_of
from qc_core.embedding.loop import Loop
from qc_core.embedding.stopping import Goal, Schedule
from qc_core.solvers.problem import Sample

KX, KY = np.meshgrid(*2 * [(np.arange(160) + 0.5) * np.pi / 160])
NESTED = -2 * (np.cos(KX) + np.cos(KY))
UNNESTED = -4 * np.cos(KX) * np.cos(KY)


@dataclass
class FirstOrder:
    """Σ = U × the occupations of the other spin, and of pairs, from its own G."""

    most_effort: float = 1

    def __post_init__(self):
        self.sigma = None

    def measure(self, problem, effort):
        return {}

    def conclude(self, problem, sums):
        structure, n = problem.structure, problem.structure.cluster_size
        if self.sigma is None:
            self.sigma = np.repeat(problem.hartree[None, None], len(problem.hopping), axis=0)
        for _ in range(200):
            filled = structure.to_sites(problem.grid.sum(problem.green(self.sigma)))
            up, down = np.diagonal(filled[0])[:n], np.diagonal(filled[-1])[:n]
            pair, fields = 0 * up, [np.diag(down), np.diag(up)][: len(filled)]
            if structure.nambu:
                down, pair = 1 - np.diagonal(filled[0])[n:], np.diagonal(filled[0], n)
                fields = [np.block([[np.diag(down), np.diag(pair)], [np.diag(pair), -np.diag(up)]])]
            old, self.sigma = (
                self.sigma,
                problem.U * structure.from_sites(np.array(fields))[:, None],
            )
            if np.abs(old - self.sigma).max() < 1e-11:
                break
        sigma = self.sigma + 0 * problem.grid.z
        double = np.mean(up * down + pair**2)
        return Sample({"sigma": sigma, "green": problem.green(sigma), "double_occupancy": double})

    def state(self):
        return {}

    def settings(self):
        return {}


def first_order(order, cluster, method, temperature, **model):
    point = qc_core.point(
        model={"lattice": "square"} | model,
        temperature=temperature,
        cluster=cluster,
        method=method,
        order=order,
    )
    loop = Loop(embedding_of(point), model_of(point), FirstOrder())
    outcome = loop.run(Schedule(Goal("Σ", 1e-6, lambda bins: 0), 120))
    assert outcome.status == "converged", outcome.reason
    return outcome.bins.means()


def density_wave(gap, mu, tp, T):
    """Per spin: the density, the staggered density and the kinetic energy in a staggered field."""
    split = np.hypot(NESTED, gap)
    lower, upper = (expit(-(tp * UNNESTED + side * split - mu) / T) for side in (-1, 1))
    kinetic = tp * UNNESTED * (lower + upper) - NESTED**2 / split * (lower - upper)
    return np.mean([lower + upper, gap / split * (lower - upper), kinetic], axis=(1, 2)) / 2


CLUSTERS = [(1, "dca"), (2, "dca"), ("2x2", "dca"), (8, "dca"), (1, "cdmft"), ("2x2", "cdmft")]


@pytest.mark.parametrize(("cluster", "method"), [*CLUSTERS, ("2x1", "cdmft")])
@pytest.mark.parametrize(("density", "tp"), [(1, 0), (0.93, -0.2)])
def test_hartree_fock_antiferromagnet(cluster, method, density, tp):
    U, T = 3, 0.2

    def equations(x):
        n, staggered, _ = density_wave(*x, tp, T)
        return 2 * n - density, U * staggered - x[0]

    gap, mu = fsolve(equations, [1, -0.5], xtol=1e-12)
    found = first_order("antiferro", cluster, method, T, U=U, density=density, tp=tp)
    assert gap > 0.4
    assert np.allclose(
        [found["order"][0], found["mu"], found["kinetic_energy"]],
        [2 * gap / U, mu + U * density / 2, 2 * density_wave(gap, mu, tp, T)[2]],
        atol=1e-4,
    )


@pytest.mark.parametrize(("cluster", "method"), CLUSTERS)
def test_hartree_fock_checkerboard(cluster, method):
    U, T = -3, 0.2
    gap = brentq(lambda gap: -U * density_wave(gap, 0, 0, T)[1] - gap, 0.1, 2)
    found = first_order("checkerboard", cluster, method, T, U=U)
    assert np.allclose(
        [found["order"][0], found["density"], found["double_occupancy"]],
        [-2 * gap / U, 1, 0.25 + (gap / U) ** 2],
        atol=1e-4,
    )


@pytest.mark.parametrize(("cluster", "method"), CLUSTERS)
def test_bcs(cluster, method):
    U, T, tp, density = -3, 0.2, -0.2, 0.7
    band = NESTED + tp * UNNESTED

    def sums(gap, mu):
        energy = np.hypot(band - mu, gap)
        factor = np.tanh(energy / (2 * T)) / energy
        filled = 1 - (band - mu) * factor
        return np.mean([filled, gap * factor / 2, band * filled], axis=(1, 2))

    gap, mu = fsolve(lambda x: sums(*x)[:2] - [density, -x[0] / U], [1, -1], xtol=1e-12)
    found = first_order("s-wave", cluster, method, T, U=U, density=density, tp=tp)
    assert gap > 0.4
    assert np.allclose(
        [found["order"][0], found["mu"], found["kinetic_energy"]],
        [-gap / U, mu + U * density / 2, sums(gap, mu)[2]],
        atol=1e-4,
    )


@pytest.mark.parametrize(("cluster", "method"), [(1, "dca"), ("2x1", "cdmft")])
def test_stoner_ferromagnet(cluster, method):
    U, T, tp, density = 5, 0.25, -0.45, 0.5

    def filled(moment, mu):
        levels = NESTED + tp * UNNESTED - mu
        up, down = (expit(-(levels - spin * U * moment / 2) / T).mean() for spin in (1, -1))
        return up + down - density, up - down - moment

    moment, _ = fsolve(lambda x: filled(*x), [0.45, -1.5], xtol=1e-12)
    found = first_order("ferro", cluster, method, T, U=U, density=density, tp=tp)
    assert moment > 0.2
    assert found["order"][0] == pytest.approx(moment, abs=1e-4)


@pytest.mark.parametrize("share", [0.9, 0.99, 1.01, 1.1])
def test_the_order_ends_at_the_stoner_criterion(share):
    U = 3
    critical = brentq(lambda T: U * density_wave(1e-6, 0, 0, T)[1] / 1e-6 - 1, 0.1, 2)
    T, gap = share * critical, 0
    if share < 1:
        gap = brentq(lambda gap: U * density_wave(gap, 0, 0, T)[1] - gap, 1e-4, 2)
    found = first_order("antiferro", 1, "dca", T, U=U)
    assert abs(found["order"][0]) == pytest.approx(2 * gap / U, abs=5e-4)
