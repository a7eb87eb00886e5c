"""Read a file of time series."""

import os

import pandas as pd

from ssm_jax.data.alignment import align


def read_data(path: str | os.PathLike[str], sheet: str | int | None = None) -> pd.DataFrame:
    """Read a CSV file whose first column holds the dates or period numbers."""
    frame = pd.read_csv(path, float_precision="round_trip")
    if frame.columns[0] in ("date", "period"):
        frame = frame.set_index(frame.columns[0])
    if frame.index.name == "date":
        frame.index = pd.PeriodIndex([pd.Period(date) for date in frame.index])
    return align(frame, list(frame.columns))
