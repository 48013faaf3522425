import numpy as np
import pytest

from qc_core.lattice import Cluster, best_cluster, make_lattice, ranked_clusters, rectangle
from qc_core.lattice.superlattice import hermite_forms

SQUARE, CUBIC = make_lattice("square"), make_lattice("cubic")
NAMES = ["chain", "square", "triangular", "honeycomb", "cubic"]


def random_cluster(name, rng):
    lattice = make_lattice(name)
    while True:
        vectors = rng.integers(-3, 4, (lattice.dimension,) * 2)
        if 0.5 < abs(np.linalg.det(vectors)) < 20:
            return Cluster(lattice, vectors), vectors


@pytest.mark.parametrize(
    ("lattice", "vectors", "plain", "bipartite"),
    [
        (SQUARE, [[2, 2], [-2, 2]], 0, 0),
        (SQUARE, [[2, 2], [-4, 2]], 2, 0),
        (SQUARE, [[4, 2], [0, 4]], 1, 0),
        (SQUARE, [[4, 0], [0, 4]], 3, 1),
        (SQUARE, [[3, 3], [-3, 3]], 0, 0),
        (SQUARE, [[4, 2], [-2, 4]], 1, 0),
        (SQUARE, [[4, 4], [-4, 2]], 3, 0),
        (SQUARE, [[4, 2], [-3, 5]], 3, 0),
        (SQUARE, [[4, 4], [-4, 4]], 0, 0),
        (SQUARE, [[2, 1], [-1, 2]], 0, None),
        (CUBIC, [[1, 1, 2], [2, 1, -1], [1, -2, 1]], 1, 0),
        (CUBIC, [[1, 1, 2], [2, -2, 0], [1, 1, -2]], 2, 0),
        (CUBIC, [[1, 2, 3], [3, -1, -2], [2, -2, 2]], 0, 0),
    ],
)
def test_imperfection_is_that_of_the_literature(lattice, vectors, plain, bipartite):
    cluster = Cluster(lattice, vectors)
    assert (cluster.imperfection, cluster.bipartite_imperfection) == (plain, bipartite)


@pytest.mark.parametrize(
    ("size", "name"),
    [(1, "1"), (4, "2x2"), (8, "(2,2),(-2,2)"), (16, "(4,2),(0,4)"), (32, "(4,4),(-4,4)")],
)
def test_a_bare_size_gives_the_usual_cluster(size, name):
    assert best_cluster(SQUARE, size).name == name


def test_a_bipartite_cluster_beats_a_more_perfect_one():
    assert ranked_clusters(SQUARE, 12)[0].imperfection == 0
    best = best_cluster(SQUARE, 12)
    assert (best.bipartite, best.imperfection) == (True, 2)


def test_enumeration_is_complete():
    # σ(n) superlattices in two dimensions, which the point group sorts into classes.
    assert [len(list(hermite_forms(n, 2))) for n in range(1, 9)] == [1, 3, 4, 7, 6, 12, 8, 15]
    assert [len(ranked_clusters(SQUARE, n)) for n in range(1, 9)] == [1, 2, 2, 4, 3, 5, 3, 7]
    for n in (4, 6, 8):  # orbit and stabiliser
        orientations = sum(48 // c.point_group_order for c in ranked_clusters(CUBIC, n))
        assert orientations == len(list(hermite_forms(n, 3)))


@pytest.mark.parametrize("name", NAMES)
def test_random_superlattices(name):
    rng = np.random.default_rng(1)
    for _ in range(8):
        cluster, vectors = random_cluster(name, rng)
        lattice, d = cluster.lattice, cluster.lattice.dimension
        assert cluster.n_cells == round(abs(np.linalg.det(vectors)))
        assert list(cluster.index(cluster.sites)) == list(range(cluster.n_sites))
        moved = cluster.sites + np.append(rng.integers(-3, 4, d) @ vectors, 0)
        assert list(cluster.index(moved)) == list(range(cluster.n_sites))

        waves = np.exp(1j * cluster.momenta @ cluster.positions[:: lattice.n_orbitals].T)
        assert np.allclose(waves @ waves.conj().T, cluster.n_cells * np.eye(cluster.n_cells))
        assert all(map(cluster.has_momentum, cluster.momenta))

        sheared = (np.eye(d, dtype=int) + np.tril(rng.integers(-3, 4, (d, d)), -1)) @ vectors
        same = Cluster(lattice, sheared[::-1])
        assert (same.label, same.identity(True)) == (cluster.label, cluster.identity(True))
        assert Cluster(lattice, cluster.vectors).form == cluster.form


@pytest.mark.parametrize("open", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_hopping_is_constant_on_pair_classes(name, open):
    rng = np.random.default_rng(2)
    lattice = make_lattice(name, tp=0.3, tpp=0.1, t_diagonal=0.7 * (name == "square"))
    for _ in range(5):
        cluster = Cluster(lattice, random_cluster(name, rng)[1])
        hopping = np.zeros((cluster.n_sites,) * 2)
        for i, site in enumerate(cluster.sites):
            for _, target, t in zip(
                *lattice.bonds.where(lattice.bonds.source == site[-1]), strict=True
            ):
                end = target + np.append(site[:-1], 0)
                if not open or (cluster.sites[cluster.index(end)] == end).all():
                    hopping[i, cluster.index(end)] += t
        classes = cluster.pair_classes(open)
        assert all(np.ptp(hopping[classes == c]) < 1e-12 for c in np.unique(classes))


def test_symmetry_is_used_in_full():
    assert rectangle(SQUARE, (4, 4)).pair_classes(open=False).max() + 1 == 6
    assert rectangle(SQUARE, (2, 2)).pair_classes(open=True).max() + 1 == 3
    assert rectangle(make_lattice("square", t_diagonal=1), (4, 4)).point_group_order == 4


def test_the_compact_honeycomb_tile_is_a_hexagon():
    positions = best_cluster(make_lattice("honeycomb"), 6).positions
    assert np.allclose(np.linalg.norm(positions - positions.mean(axis=0), axis=1), 3**-0.5)


def test_square_dispersion():
    kx, ky = k = np.array([0.3, 1.1])
    expected = (
        -2 * (np.cos(kx) + np.cos(ky))
        - 4 * 0.3 * np.cos(kx) * np.cos(ky)
        - 2 * 0.1 * (np.cos(2 * kx) + np.cos(2 * ky))
        - 2 * 0.7 * np.cos(kx + ky)
    )
    assert np.isclose(make_lattice("square", 1, 0.3, 0.1, 0.7).dispersion(k), expected)


def test_honeycomb_bands_touch_at_the_zone_corner():
    lattice = make_lattice("honeycomb")
    k, labels = lattice.high_symmetry_path(3)
    bands = np.linalg.eigvalsh(lattice.dispersion(k))[:, 1]
    assert np.allclose([bands[labels.index(point)] for point in "ΓKM"], [3, 0, 1])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Cluster(SQUARE, [[2, 2], [1, 1]]), "linearly dependent"),
        (lambda: Cluster(SQUARE, [[2, 0, 0], [0, 2, 0]]), "2 vector"),
        (lambda: Cluster(SQUARE, [[2, 0], [0, 1]], [[0, 0], [2, 0]]), "do not tile"),
        (lambda: rectangle(CUBIC, (2, 2)), "3 positive side"),
        (lambda: best_cluster(make_lattice("honeycomb"), 3), "multiple of 2"),
        (lambda: make_lattice("cubic", t_diagonal=1), "square lattice"),
    ],
)
def test_bad_geometry_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
