import fcntl
import resource

import numpy as np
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


def test_a_changed_number_is_noticed(tmp_path):
    path, numbers = tmp_path / "solution.nc", np.arange(100.0)
    storage.write(xr.Dataset({"sigma": ("omega_n", numbers)}), path)
    path.write_bytes(path.read_bytes().replace(numbers[40:42].tobytes(), bytes(16)))
    with pytest.raises(storage.DamageError):
        storage.read(path)


def test_a_write_that_runs_out_of_room_names_the_file_and_keeps_the_old_one(path):
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    large = xr.Dataset({"sigma": ("omega_n", np.zeros(10**6))})
    resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, limits[1]))
    try:
        with pytest.raises(storage.StorageError, match=r"solution\.nc could not be written"):
            storage.write(large, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_files_that_another_program_has_locked_can_be_read(path):
    with path.open("rb") as stream:
        fcntl.flock(stream, fcntl.LOCK_EX)
        assert storage.peek(path)[0]["U"] == storage.read(path).attrs["U"] == 4
