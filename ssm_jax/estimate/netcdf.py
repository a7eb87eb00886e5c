"""The file format: one netCDF-4 dataset whose attributes say what it holds. No pickle."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import ssm_jax
from ssm_jax.data.writing import atomic
from ssm_jax.errors import DataError, ModelError

FORMAT_VERSION = 1


class Contents(NamedTuple):
    kind: str
    header: dict[str, Any]  # plain JSON
    arrays: dict[str, np.ndarray]


def write(
    path: str | os.PathLike[str], contents: Contents, axes: Mapping[str, tuple[str, ...]]
) -> None:
    """Write atomically. Arrays that `axes` does not name get axes of their own."""
    import xarray as xr

    variables = {
        name: (axes.get(name) or [f"{name}_{axis}" for axis in range(array.ndim)], array)
        for name, array in contents.arrays.items()
    }
    attributes = {
        "format": "ssm-jax",
        "format_version": FORMAT_VERSION,
        "written_by": f"ssm-jax {ssm_jax.__version__}",
        "kind": contents.kind,
        "header": json.dumps(contents.header),
    }
    checksums = {
        name: {"fletcher32": True}
        for name, array in contents.arrays.items()
        if array.ndim and array.dtype.kind in "fib"
    }
    with atomic(writable(path)) as temporary:
        dataset = xr.Dataset(variables, attrs=attributes)
        dataset.to_netcdf(temporary, engine="h5netcdf", encoding=checksums)


def writable(path: str | os.PathLike[str]) -> Path:
    """The path, if a file can be made there."""
    path = Path(path)
    if path.is_dir():
        raise DataError(f"Cannot write {path}: it is a folder.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise DataError(f"Cannot write {path}: {path.parent} is not a folder open to writing.")
    return path


def read(path: str | os.PathLike[str]) -> Contents:
    import xarray as xr

    if not Path(path).is_file():
        raise DataError(f"There is no file {path}.")
    with intact(path):
        dataset = xr.load_dataset(Path(path).resolve(), engine="h5netcdf")
        if dataset.attrs.get("format") != "ssm-jax":
            raise DataError(f"{path} was not written by ssm-jax.")
        if (version := int(dataset.attrs["format_version"])) > FORMAT_VERSION:
            raise DataError(
                f"{path} has format version {version}, and this ssm-jax reads up to "
                f"{FORMAT_VERSION}. Upgrade ssm-jax."
            )
        arrays = {str(name): variable.to_numpy() for name, variable in dataset.variables.items()}
        return Contents(dataset.attrs["kind"], json.loads(dataset.attrs["header"]), arrays)


@contextmanager
def intact(path: str | os.PathLike[str]) -> Iterator[None]:
    """Blame the file for whatever goes wrong while its contents are taken apart."""
    try:
        yield
    except (DataError, ModelError):
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as cause:
        raise DataError(f"{path} is damaged, or was not written by ssm-jax: {cause}") from cause
