import pytest
import xarray as xr

import qc_core
from qc_core.campaign import storage

POINT = qc_core.point(model={"lattice": "square", "U": 4, "mu": 1}, beta=3, cluster=8, spectra=True)


@pytest.fixture
def path(tmp_path):
    dataset = xr.Dataset({"sigma": ("omega_n", [1 - 2j, 0.5 - 1j])})
    storage.write(storage.stamp(dataset, POINT), tmp_path / "point" / "solution.nc")
    return tmp_path / "point" / "solution.nc"


def test_round_trip(path):
    dataset = storage.read(path)
    path.unlink()
    assert dataset.sigma.values.tolist() == [1 - 2j, 0.5 - 1j]
    assert storage.point_of(dataset) == POINT
    expected = {"U": 4, "Nc": 8, "filling": "mu=1", "qcluster_version": qc_core.__version__}
    assert {key: dataset.attrs[key] for key in expected} == expected


def test_an_interrupted_write_leaves_the_old_file(path):
    before = path.read_bytes()
    with pytest.raises(KeyboardInterrupt), storage.replacing(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_file_is_named(path, kept):
    content = path.read_bytes()
    path.write_bytes(content[: int(kept * len(content))])
    with pytest.raises(storage.StorageError, match=r"solution\.nc is damaged"):
        storage.read(path)


def test_a_newer_format_is_refused(path):
    storage.read(path).assign_attrs(format_version=2).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(storage.StorageError, match=r"has format 2.*upgrade"):
        storage.read(path)
