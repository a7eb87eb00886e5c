"""Series of US government agencies, under their FRED mnemonics. README.md names the sources."""

from importlib import resources

import pandas as pd

from ssm_jax import DataError, read_data

__all__ = ["monthly", "quarterly"]

_SUFFIXES = {2026: "", 2022: "_2022"}


def quarterly(vintage: int = 2026) -> pd.DataFrame:
    """Quarterly series as published in 2026 or in 2022. Their base years differ: never splice."""
    return _read("quarterly", vintage)


def monthly(vintage: int = 2026) -> pd.DataFrame:
    """Monthly series as published in 2026 or in 2022."""
    return _read("monthly", vintage)


def _read(frequency: str, vintage: int) -> pd.DataFrame:
    if vintage not in _SUFFIXES:
        raise DataError(f"The bundled vintages are 2026 and 2022, not {vintage!r}.")
    file = resources.files(__name__) / f"{frequency}{_SUFFIXES[vintage]}.csv"
    with resources.as_file(file) as path:
        return read_data(path)
