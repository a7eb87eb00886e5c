"""Files that a model names: finding them, and reading MATLAB's own formats."""

import io
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ssm_jax.errors import DataError
from ssm_jax.language.source import read_text

# The numbers that a .mat file may hold, and that MATLAB lines may compute in all.
MAX_NUMBERS = 20_000_000


def existing_file(folder: Path | None, name: str) -> Path | None:
    """The file `name` in `folder`, if it is there. Files written on Windows use backslashes."""
    if folder is None:
        return None
    path = folder / name.replace("\\", "/")
    # Unlike `Path.is_file`, this does not raise for a name that no file can have.
    return path if os.path.isfile(path) else None  # noqa: PTH113


def read_mat(path: Path) -> dict[str, Any]:
    """The numeric arrays and the cell arrays of a .mat file."""
    import scipy.io

    try:
        listing = scipy.io.whosmat(path)
        kept = [(name, shape) for name, shape, kind in listing if kind not in ("struct", "object")]
        if sum(np.prod(shape, dtype=float) for _, shape in kept) > MAX_NUMBERS:
            raise ValueError(f"it passes the limit of {MAX_NUMBERS:,} numbers")
        with warnings.catch_warnings(action="error"):
            content = scipy.io.loadmat(path, variable_names=[name for name, _ in kept])
    except Exception as error:  # SciPy raises many kinds of error for a damaged file.
        raise DataError(
            f"{path}: This cannot be read as a .mat file ({error}). Save it with save('-v7', ...)."
        ) from None
    return {name: value for name, value in content.items() if isinstance(value, np.ndarray)}


def read_number_table(path: Path) -> np.ndarray:
    """A text file of numbers alone, as MATLAB's `load` reads it."""
    text = re.sub("[,;]", " ", read_text(path))
    try:
        with warnings.catch_warnings(action="error"):
            return np.loadtxt(io.StringIO(text), comments=["%", "#"], ndmin=2)
    except (ValueError, UserWarning) as error:
        raise DataError(f"{path}: This is not a table of numbers ({error}).") from None
