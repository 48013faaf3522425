import numpy as np
import pytest
from scipy.linalg import block_diag

from qc_core.embedding.methods import METHODS
from qc_core.lattice import best_cluster, make_lattice


@pytest.mark.parametrize("method", ["dca", "cdmft"])
@pytest.mark.parametrize(
    ("name", "size"),
    [("chain", 5), ("square", 10), ("triangular", 7), ("honeycomb", 14), ("cubic", 6)],
)
def test_block_algebra_is_that_of_the_site_matrices(name, size, method):
    structure = METHODS[method](best_cluster(make_lattice(name), size)).structure
    rng, n = np.random.default_rng(0), len(structure.multiplicity)
    f, g = rng.normal(size=(2, n)) + 1j * rng.normal(size=(2, n))
    sites, other = structure.to_sites(f), structure.to_sites(g)

    assert np.allclose(structure.from_blocks(structure.to_blocks(f)), f)
    assert np.allclose(structure.to_sites(structure.inverse(f)), np.linalg.inv(sites))
    assert np.allclose(structure.to_sites(structure.sandwich(f, g)), sites @ other @ sites)
    assert np.isclose(structure.trace(f, g), np.trace(sites @ other) / size)
    from_waves = structure.waves.conj().T @ sites @ structure.waves
    assert np.allclose(from_waves, block_diag(*structure.to_blocks(f)))
