"""The fit of a discrete bath, on hybridisations whose poles are known."""

import numpy as np
import pytest

from qc_core.embedding.methods import CDMFT, DCA
from qc_core.green.matsubara import Matsubara
from qc_core.green.poles import Poles
from qc_core.lattice import best_cluster, make_lattice, rectangle
from qc_core.solvers.bath.families import families_of
from qc_core.solvers.bath.fit import Fit
from qc_core.solvers.bath.fitting import fit_bath
from qc_core.solvers.bath.normal import Normal
from qc_core.solvers.bath.sizes import check_bath_sites, default_bath_sites, shares
from qc_core.solvers.problem import ClusterProblem

GRID = Matsubara(20, 4)
# The last three have representations that are complex.
CLUSTERS = [
    (CDMFT, "chain", 3),
    (CDMFT, "square", 4),
    (DCA, "square", 4),
    (CDMFT, "triangular", 3),
    (CDMFT, "honeycomb", 6),
    (DCA, "square", 5),
    (DCA, "triangular", 7),
    (DCA, "honeycomb", 14),
]
each_cluster = pytest.mark.parametrize(("kind", "lattice", "size"), CLUSTERS)


def method_of(kind, lattice, size):
    return kind(best_cluster(make_lattice(lattice), size))


def normal(method, mirrored=False):
    return Normal(method.structure, method.permutations, method.particle_hole if mirrored else None)


SITE = normal(method_of(DCA, "chain", 1))


def planted(method, spins, signs=None):
    """Each site has a neighbour in a copy of the cluster, or with `signs` in two images."""
    structure, rng = method.structure, np.random.default_rng(1)
    copy = rng.normal(size=(spins, 1, len(structure.multiplicity))) / np.sqrt(structure.n_sites)
    gamma = structure.inverse(GRID.z * structure.identity - copy)
    if signs is not None:
        gamma = structure.particle_hole_part(gamma, signs)
    return ClusterProblem(structure, GRID, 4, 0.3, 0 * copy[:, 0], gamma, signs)


def seen_from_the_cluster(problem, bath):
    """Γ[spin, ω, i, j], from the inverse of the whole one-body matrix."""
    n = problem.structure.n_sites
    hopping = bath.one_body(np.zeros((2 * n, 2 * n)), problem.mu)[0][: len(problem.hopping)]
    z = GRID.z[:, :, None] + problem.mu
    green = np.linalg.inv(z * np.eye(n + len(bath)) - hopping[:, None])
    return z * np.eye(n) - np.linalg.inv(green[..., :n, :n]), hopping


@each_cluster
@pytest.mark.parametrize("spins", [1, 2])
def test_a_planted_bath_is_found_with_all_its_partners(kind, lattice, size, spins):
    method = method_of(kind, lattice, size)
    problem = planted(method, spins)
    fitted = fit_bath(problem, size, normal(method))
    gamma, hopping = seen_from_the_cluster(problem, fitted.bath)
    assert len(fitted.bath) == size
    assert fitted.residual < 1e-7
    assert np.allclose(gamma, method.structure.to_sites(problem.hybridisation), atol=1e-6)
    for symmetry in fitted.bath.symmetries:
        assert np.array_equal(np.abs(symmetry).sum(axis=0), np.ones(2 * size))
        assert np.allclose(symmetry @ hopping, hopping @ symmetry, atol=1e-12)


@pytest.mark.parametrize(("kind", "lattice", "size"), [*CLUSTERS[:3], CLUSTERS[4]])
def test_particle_hole_symmetry_is_exact_in_a_poor_fit_and_no_bar_to_a_good_one(
    kind, lattice, size
):
    method = method_of(kind, lattice, size)
    problem = planted(method, 1, method.particle_hole)
    poor, good = (fit_bath(problem, n * size, normal(method, True)) for n in (1, 2))
    assert good.residual < 1e-7 < 1e-2 < poor.residual < 1
    gamma, signs = seen_from_the_cluster(problem, poor.bath)[0], method.particle_hole
    assert np.allclose(gamma, -np.outer(signs, signs) * gamma.conj(), atol=1e-10)


@pytest.mark.parametrize("kind", [CDMFT, DCA])
def test_the_plaquette_hands_over_its_mirrors(kind):
    method = method_of(kind, "square", 4)
    found = fit_bath(planted(method, 2), 4, normal(method)).bath.symmetries
    assert len(found) == 8


@each_cluster
@pytest.mark.parametrize("mirrored", [False, True])
def test_gradients_against_finite_differences(kind, lattice, size, mirrored):
    method, rng = method_of(kind, lattice, size), np.random.default_rng(2)
    signs = method.particle_hole if mirrored else None
    target = planted(method, 1, signs).hybridisation[0, :12]
    for family in families_of(method.structure, signs):
        fit = Fit(family, 4 * family.step, GRID.omega[:12], target, rng.random(target.shape))
        levels = rng.normal(size=(2, 1 + family.forms.shape[1]))
        steps = 1e-6 * np.eye(levels.size).reshape(-1, *levels.shape)
        slopes = [(fit.residuals(levels + s) - fit.residuals(levels - s)) / 2e-6 for s in steps]
        assert np.allclose(fit.jacobian(levels).reshape(levels.size, -1), slopes, atol=1e-6)


def one_site(positions, weights):
    structure = method_of(DCA, "chain", 1).structure
    gamma = Poles(np.zeros((1, 1)), np.array(positions), np.reshape(weights, (1, -1, 1)))(GRID.z)
    return ClusterProblem(structure, GRID, 4, 0, np.zeros((1, 1)), gamma)


def test_a_start_with_an_idle_site_does_not_stick():
    problem = one_site([-2, 0.1, 1.5], [1, 0.05, 0.7])
    (name,) = fit_bath(problem, 3, SITE).levels
    stuck = {name: np.array([[-1, 1.0], [1, 1.0], [30, 0.0]])}
    bath = fit_bath(problem, 3, SITE, stuck).bath
    assert np.allclose(np.sort(bath.energies[0]), [-2, 0.1, 1.5])


def test_the_residual_falls_from_one_as_the_bath_grows():
    band = np.cos(np.pi * (np.arange(200) + 0.5) / 200)
    problem = one_site(2 * band - 0.5, (1 - band**2) / 100)
    residuals = np.array([fit_bath(problem, n, SITE).residual for n in range(7)])
    assert residuals[0] == pytest.approx(1)
    assert np.all(residuals[1:] < 0.6 * residuals[:-1])


def test_sites_are_shared_evenly_and_only_where_the_lattice_reaches():
    families = families_of(method_of(CDMFT, "square", 4).structure)
    partners = [family.partners for family in families]
    assert shares(families, partners, 8) == tuple(2 * n for n in partners)
    assert shares(families, [n * (n == 1) for n in partners], 4) == tuple(
        4 - 2 * n for n in partners
    )


@each_cluster
@pytest.mark.parametrize("temperature", [0, 0.1])
def test_symmetry_allows_the_default(kind, lattice, size, temperature):
    method = method_of(kind, lattice, size)
    count = default_bath_sites(method.structure, temperature)
    assert count >= size
    check_bath_sites(method.structure, count, method.particle_hole)


def test_a_count_that_breaks_the_symmetry_is_refused_with_those_that_do_not():
    method = CDMFT(rectangle(make_lattice("chain"), [2]))
    check_bath_sites(method.structure, 3)
    with pytest.raises(ValueError, match=r"particle-hole symmetry .* 3 sites.* 0, 2, 4, 6"):
        check_bath_sites(method.structure, 3, method.particle_hole)
