"""From periods as people write them to rows of a sample, and back."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from ssm_jax.data.dates import parse_dates
from ssm_jax.data.periods import FREQUENCIES, frequency_name
from ssm_jax.errors import DataError

# A date further than this beyond the data is taken for a slip of the pen.
MAX_AHEAD = 1000
# The colon of "2020:Q1" and "2020:1" belongs to the date.
_SPAN = re.compile(r"\.\.|\bto\b|:(?=\s*\d{4})")
_UNDATED_SPAN = re.compile(r"\.\.|\bto\b|:")


def rows_of(periods: Any, index: pd.Index) -> list[int]:
    """The rows of a period, a span or several. They may lie past the end of `index`."""
    if isinstance(periods, Iterable) and not isinstance(periods, str):
        return [row for period in periods for row in rows_of(period, index)]
    span = _SPAN if isinstance(index, pd.PeriodIndex) else _UNDATED_SPAN
    ends = span.split(periods, maxsplit=1) if isinstance(periods, str) else [periods]
    first, last = row_of(ends[0], index), row_of(ends[-1], index)
    if last < first:
        raise DataError(f"The span {periods!r} ends before it starts.")
    return list(range(first, last + 1))


def row_of(period: Any, index: pd.Index) -> int:
    """The row of one period, which must not lie before the data."""
    text = str(period).strip()
    if isinstance(index, pd.PeriodIndex):
        own = isinstance(period, pd.Period) and period.freqstr == index.freqstr
        row = (period if own else _dated(text, index)).ordinal - index[0].ordinal
    elif re.fullmatch(r"-?[0-9]{1,18}", text):
        row = int(text) - int(index[0])
    else:
        raise DataError(
            f"The data have no dates, only the numbers {index[0]} to {index[-1]}, so {text!r} "
            "names no period."
        )
    if row < 0:
        raise DataError(f"{text} lies before the data, which start in {index[0]}.")
    if row >= len(index) + MAX_AHEAD:
        raise DataError(f"{text} lies more than {MAX_AHEAD} periods after {index[-1]}.")
    return row


def extended(index: pd.Index, length: int) -> pd.Index:
    """So many periods from the start of `index`."""
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[0], periods=length, name=index.name)
    return pd.RangeIndex(index[0], index[0] + length, name=index.name)


def first_future_row(observed: pd.DataFrame) -> int:
    """The row after the last that holds any observation."""
    seen = observed.notna().any(axis=1).to_numpy()
    return len(seen) - int(seen[::-1].argmax())


def _dated(text: str, index: pd.PeriodIndex) -> pd.Period:
    unit = index.freqstr[0]
    stamp = parse_dates([text], frequency=unit if unit in FREQUENCIES else None)[text]
    # A day lies in one period. A year's value, though, is not that of one of its quarters.
    if stamp.unit not in (unit, "D"):
        raise DataError(
            f"{text!r} is {FREQUENCIES[stamp.unit]}, but the data are {frequency_name(index)}. "
            f"Write a period such as {str(index[-1])!r}."
        )
    if stamp.unit == "Q":  # a fiscal year's quarters keep their own numbers
        return pd.Period(year=stamp.year, quarter=(stamp.month + 2) // 3, freq=index.freq)
    return pd.Period(year=stamp.year, month=stamp.month, day=stamp.day, freq=index.freq)
