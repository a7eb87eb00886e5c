"""Match a user's table to a model's observables."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from ssm_jax.errors import DataError, did_you_mean


def align(
    data: Any,
    columns: Sequence[str],
    *,
    frequency: str | None = None,
    optional: Collection[str] = (),
) -> pd.DataFrame:
    """A float table with exactly `columns`, on a gap-free PeriodIndex or integer index."""
    if isinstance(data, pd.Series):
        data = data.to_frame(columns[0] if len(columns) == 1 else data.name)
    frame = (
        pd.DataFrame(data)
        if isinstance(data, Mapping | pd.DataFrame)
        else pd.DataFrame(data, columns=list(columns))
    )
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.to_period()
    found = {str(name).casefold(): name for name in frame} | {str(name): name for name in frame}
    chosen = {}
    for name in columns:
        match = found.get(name, found.get(name.casefold()))
        if match is None and name not in optional:
            raise DataError(
                f"The data have no series {name!r}.{did_you_mean(name, map(str, frame))}"
            )
        chosen[name] = float("nan") if match is None else frame[match]
    frame = pd.DataFrame(chosen, index=frame.index, dtype=float).sort_index()
    first, last = frame.index[0], frame.index[-1]
    dated = isinstance(frame.index, pd.PeriodIndex)
    return frame.reindex(pd.period_range(first, last) if dated else pd.RangeIndex(first, last + 1))
