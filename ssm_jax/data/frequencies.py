"""Series of several frequencies in one table, each value in the last period that it covers."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ssm_jax.data.alignment import align, period_index
from ssm_jax.data.periods import FREQUENCIES, frequency_name, full_span
from ssm_jax.errors import DataError, did_you_mean

# Marks a finished table, whose fiscal years must stay where they are if it is aligned again.
_PLACED = "ssm_jax.placed"


class Coarser(NamedTuple):
    """A series of lower frequency: a value every `periods` rows, made from the last `reach`."""

    frequency: str
    periods: int
    reach: int


def align_frequencies(
    data: Any,
    columns: Sequence[str],
    frequency: str | None,
    coarser: Mapping[str, Coarser],
    optional: Collection[str] = (),
) -> pd.DataFrame:
    """`align`, where the series in `coarser` may come at their own frequency.

    `data` is a table, a mapping of Series or a list of tables. The result starts early enough to
    hold every period that a value is made from.
    """
    if not coarser or (isinstance(data, pd.DataFrame) and data.attrs.get(_PLACED) == coarser):
        return align(data, columns, frequency=frequency, optional=optional)
    assert frequency is not None
    tables, found = _tables(data, columns), {}
    for name in columns:
        own = coarser[name].frequency if name in coarser else frequency
        series = _find(tables, name, columns, [own, frequency])
        if series is not None:
            found[name] = _spread(series, frequency, coarser[name]) if name in coarser else series
        elif name not in optional:
            known = [str(label) for table in tables for label in table]
            raise DataError(f"The data have no series {name!r}.{did_you_mean(name, known)}")
    if not found:
        raise DataError(f"The data have none of the series {', '.join(columns)}.")
    frame = pd.DataFrame(found)
    frame = frame.reindex(index=full_span(frame.index, len(columns)), columns=list(columns))
    frame.attrs[_PLACED] = dict(coarser)
    return frame


def _tables(data: Any, columns: Sequence[str]) -> list[pd.DataFrame]:
    if isinstance(data, pd.Series) and len(columns) == 1:
        data = {columns[0]: data}
    if isinstance(data, Mapping):
        pieces = [x.rename(name) if isinstance(x, pd.Series) else x for name, x in data.items()]
    else:
        pieces = list(data) if isinstance(data, list | tuple) else [data]
    if not all(isinstance(piece, pd.Series | pd.DataFrame) for piece in pieces):
        raise DataError(
            "Data of mixed frequency need dates: give a DataFrame, a list of DataFrames or a "
            "dictionary of Series."
        )
    return [pd.DataFrame(piece) for piece in pieces]


def _find(
    tables: list[pd.DataFrame], name: str, columns: Sequence[str], frequencies: list[str]
) -> pd.Series | None:
    """The series at the first of `frequencies` at which the tables hold it."""
    copies = []
    for table in tables:
        labels = {str(label).strip() for label in table} - (set(columns) - {name})
        if name.casefold() in map(str.casefold, labels):
            # The frequency is only a hint here, for a table whose dates leave it open.
            dated = table.set_axis(period_index(table, frequencies[0] if len(table) == 1 else None))
            copies.append(align(dated, [name])[name])
    for frequency in frequencies:
        suited = [x for x in copies if frequency_name(x.index) == FREQUENCIES[frequency]]
        if len(suited) > 1:
            raise DataError(f"Several {FREQUENCIES[frequency]} tables hold {name!r}. Keep one.")
        if suited:
            return suited[0]
    if copies:
        raise DataError(
            f"{name!r} is {frequency_name(copies[0].index)} in the data, but "
            f"{FREQUENCIES[frequencies[0]]} in the model. `mixed_frequency` declares how often "
            "each series is published."
        )
    return None


def _spread(series: pd.Series, frequency: str, coarser: Coarser) -> pd.Series:
    """The series on an index of `frequency`."""
    if frequency_name(series.index) == FREQUENCIES[frequency]:
        span, values = series.index, _by_own_period(series, frequency, coarser)
    else:
        span, values = series.index.asfreq(frequency, "end"), series.dropna()
    values = values.set_axis(values.index.asfreq(frequency, "end"))
    span = span.union(values.index).union(values.index[:1] - (coarser.reach - 1))
    return values.reindex(span)


def _by_own_period(series: pd.Series, frequency: str, coarser: Coarser) -> pd.Series:
    """The values of a column in a finer table, where they stand at a period's start or end."""
    values = series.dropna()
    periods = values.index.asfreq(coarser.frequency)
    word = FREQUENCIES[coarser.frequency]
    if periods.has_duplicates:
        raise DataError(
            f"{series.name!r} is {word}, but has several values in "
            f"{periods[periods.duplicated()][0]}. Keep one, and leave the other rows empty."
        )
    first, last = (values.index == periods.asfreq(frequency, edge) for edge in ("start", "end"))
    if not (first.all() or last.all()):
        raise DataError(
            f"{series.name!r} is {word}, but its value in {values.index[~last][0]} does not close "
            f"{periods[~last][0]}. Put every value in the last row of its period, or give the "
            f"series with its own {word} PeriodIndex, which may follow a fiscal year."
        )
    return values.set_axis(periods)
