"""Result files: netCDF datasets that carry the point they belong to."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Final

import xarray as xr

from qc_core import __version__
from qc_core.campaign.points import Point

FORMAT_VERSION = 1
ENGINE: Final = "h5netcdf"


class StorageError(OSError):
    """A result file that cannot be read or written."""


def stamp(dataset: xr.Dataset, point: Point) -> xr.Dataset:
    """Record the point and the versions in the dataset's attributes, and return the dataset."""
    dataset.attrs.update(
        point.parameters(),
        parameters=point.model_dump_json(),
        qcluster_version=__version__,
        format_version=FORMAT_VERSION,
    )
    return dataset


def point_of(dataset: xr.Dataset) -> Point:
    """The point that a dataset was stamped with."""
    if "parameters" not in dataset.attrs:
        raise ValueError("this dataset records no point; pass the result of a qcluster stage")
    return Point.model_validate_json(dataset.attrs["parameters"])


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A scratch file to write, which takes the place of `path` only once it is whole."""
    path = Path(path)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise StorageError(f"{path} could not be written: {error.strerror or error}") from error
    finally:
        scratch.unlink(missing_ok=True)


def write(dataset: xr.Dataset, path: str | Path) -> None:
    """Store a dataset. A reader finds the old file or the new one, never a part."""
    versions = {"qcluster_version": __version__, "format_version": FORMAT_VERSION}
    with replacing(path) as scratch:
        dataset.assign_attrs(versions).to_netcdf(scratch, engine=ENGINE)


def read(path: str | Path) -> xr.Dataset:
    """Load a dataset into memory and close its file."""
    if not Path(path).exists():
        raise FileNotFoundError(f"{path} does not exist; run the campaign to compute it")
    try:
        dataset = xr.load_dataset(path, engine=ENGINE)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise StorageError(f"{path} is damaged ({error}); delete it and run again") from error
    if (version := dataset.attrs.get("format_version", 0)) > FORMAT_VERSION:
        raise StorageError(
            f"{path} has format {version}, and qcluster {__version__} reads formats up to "
            f"{FORMAT_VERSION}; upgrade quantum-cluster"
        )
    return dataset
