import numpy as np
import pytest

import qc_core
from qc_core.campaign.stages.common import embedding_of, model_of
from qc_core.embedding.loop import Loop
from qc_core.green.bins import Bins
from qc_core.green.two_particle import SpinChannel
from qc_core.response import bethe_salpeter
from qc_core.response.antiferro import Antiferro
from qc_core.response.bubbles import Bubbles
from qc_core.solvers.ctint import InteractionExpansion
from tests.exact import assert_agrees


def iterate(point, embedding, channel, count, effort):
    loop = Loop(embedding, model_of(point), InteractionExpansion(np.random.default_rng(1), channel))
    samples = [loop.iterate(effort, 0.7) for _ in range(count + 8)][8:]
    return Bins.stack([s.weight for s in samples], [s.values for s in samples])


@pytest.mark.parametrize("kernel", [0.6, 1.1])
def test_a_branch_that_came_through_infinity_is_no_transition(kernel):
    # Three uncoupled modes. The second has λ = 3 on the cluster already: its vertex has diverged.
    cluster_bubble, lattice_bubble = np.diag([1, 1, 0.5]), np.diag([1.1, 1.2, 1])
    vertex = np.diag([0.2, 3, kernel])
    cluster_chi = np.linalg.inv(np.linalg.inv(cluster_bubble) - vertex)
    change = np.random.default_rng(0).normal(size=(3, 3))
    change[-1] = [0, 0, 1]
    matrices = (change @ m @ change.T for m in (cluster_chi, cluster_bubble, lattice_bubble))
    assert np.allclose(bethe_salpeter.solve(*matrices), (1 / (1 - kernel), kernel))


@pytest.mark.parametrize(
    ("name", "cluster", "density"), [("square", 1, 1), ("square", 6, 0.9), ("honeycomb", 6, 1)]
)
def test_weak_coupling_is_the_random_phase_approximation(name, cluster, density):
    def vertex(U):
        model = {"lattice": name, "U": U, "density": density}
        keys = {"susceptibilities": ["antiferro"], "vertex": {"error": 0.002}}
        return qc_core.vertex(
            qc_core.solve(qc_core.point(model=model, beta=2, cluster=cluster, **keys))
        )

    bubble, U = vertex(0)["chi"].item(), 0.3
    stoner, result = U * bubble / 2, vertex(U)
    # Second order changes the effective U by a few per cent.
    assert result["lambda"].item() == pytest.approx(stoner, rel=0.1)
    assert 1 - bubble / result["chi"].item() == pytest.approx(stoner, rel=0.1)


def test_the_uniform_susceptibility_of_one_site_at_strong_coupling():
    # 0.695(2), by a field and by the vertex, from the tutorial of TRIQS/tprf (which quotes half).
    point = qc_core.point(model={"lattice": "square", "U": 10}, beta=1, cluster=1)
    embedding = embedding_of(point)
    channel = SpinChannel(embedding.structure, np.array([1]), 6)
    bubbles = Bubbles(embedding, channel, np.zeros(2))

    def chi(means):
        cluster_chi = means["susceptibility"] / means["susceptibility_norm"]
        both = bubbles.cluster(5, means["sigma"]), bubbles.lattice(5, means["sigma"])
        return bethe_salpeter.solve(cluster_chi, *both).chi

    value, error = iterate(point, embedding, channel, 48, 5).jackknife(chi)
    assert_agrees(value, np.hypot(error, 0.002), 0.695, 0.012, sigmas=3)


def test_the_frequency_box_is_converged():
    point = qc_core.point(model={"lattice": "square", "U": 6, "density": 0.9}, beta=4, cluster=1)
    embedding = embedding_of(point)
    usual = Antiferro(embedding, model_of(point)).channel.n_frequencies
    wide = Antiferro(embedding, model_of(point), 3 * usual)
    bins = iterate(point, embedding, wide.channel, 16, 4)
    means = {name: bins.mean(name) for name in bins.values}
    assert np.abs(wide.response(means, usual) - wide.response(means)).max() < 5e-4
    assert np.abs(wide.response(means, 1) - wide.response(means)).max() > 2e-3


def test_one_site_orders_near_the_published_temperature():
    # T_N ≈ 0.23 at U = 4, from the tutorial of DCore.
    keys = {"model": {"lattice": "square", "U": 4}, "cluster": 1, "susceptibilities": ["antiferro"]}
    above, below = (
        qc_core.vertex(qc_core.solve(qc_core.point(**keys, temperature=T))) for T in (0.26, 0.2)
    )
    assert above["lambda"] + 3 * above.lambda_err < 1 < below["lambda"] - 3 * below.lambda_err
    assert above.chi > 10
    assert np.isnan(below.chi)
    assert below.inverse_chi < 0


def test_attraction_does_not_look_like_a_near_antiferromagnet():
    # A mode that is odd in frequency has λ = 0.25 here, and no share of the order parameter.
    keys = {"model": {"lattice": "square", "U": -4}, "cluster": 1, "temperature": 0.25}
    point = qc_core.point(**keys, susceptibilities=["antiferro"], vertex={"error": 0.03})
    assert qc_core.vertex(qc_core.solve(point))["lambda"] < 0.1
