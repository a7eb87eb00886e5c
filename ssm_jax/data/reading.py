"""Read a file of time series: decode it, find the table and its dates, parse, and pivot."""

from collections import Counter
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from ssm_jax.data import headings
from ssm_jax.data.dates import parse_dates, part_of_year
from ssm_jax.data.files import FilePath, read_grids
from ssm_jax.data.grid import located, warn
from ssm_jax.data.layout import Column, Layout, Table, find_layout, find_table
from ssm_jax.data.numbers import is_number
from ssm_jax.data.periods import (
    FREQUENCIES,
    Stamp,
    finest_unit,
    frequency_code,
    to_periods,
    without_gaps,
)
from ssm_jax.data.pivoting import keys_and_values, pivot
from ssm_jax.data.values import read_values
from ssm_jax.errors import DataError


def read_data(
    path: FilePath,
    sheet: str | int | None = None,
    *,
    frequency: str | None = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    dash: Literal["zero", "missing"] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read time series from a CSV file or workbook, as its publisher or author laid it out.

    The result has one float column a series and one row a period, oldest first and with none
    skipped. Its index is a PeriodIndex, or whole numbers if the file has no dates. The options
    are for files that can be read in two ways; the error or warning then names the one to pass.

    Args:
        path: Delimited text, xlsx or xls; also gzipped, or CSV files in a zip.
        sheet: A sheet's name, or its position from 0. By default, the first with dates.
        frequency: "Y", "Q", "M", "W" or "D". Picks among stacked frequencies; never aggregates.
        dayfirst: Whether 01/02/2024 is the first of February.
        decimal: The decimal mark.
        dash: What a cell with only a dash means.
        encoding: That of a text file, such as "cp1250".

    Raises:
        DataError: With the file, the place and the cause.
    """
    check_options(decimal, dash, dayfirst)
    frequency = None if frequency is None else frequency_code(frequency)
    table, place = read_table(path, sheet, encoding=encoding)
    with located(place):
        table, index, on_dates = _indexed(table, frequency, dayfirst)
        keys, columns = keys_and_values(table, index)
        values, on_values = read_values(table, columns, decimal=decimal, dash=dash)
        frame = without_gaps(_unfolded(pivot(table, index, keys, columns, values)))
    warn(place, [*table.remarks, *on_dates, *on_values, *_on_encoding(table, frame)])
    return frame


def check_options(decimal: str | None, dash: str | None, dayfirst: bool | None) -> None:
    for name, value, allowed in (
        ("decimal", decimal, (".", ",")),
        ("dash", dash, ("zero", "missing")),
        ("dayfirst", dayfirst, (True, False)),
    ):
        if value is not None and value not in allowed:
            raise DataError(f"{name} is {value!r}; it must be {allowed[0]!r} or {allowed[1]!r}.")


def read_table(
    path: FilePath, sheet: str | int | None = None, *, encoding: str | None = None
) -> tuple[Table, str]:
    """The table in a file, and the name of its place for messages."""
    with located(path):
        layouts = [find_layout(grid) for grid in read_grids(path, sheet, encoding=encoding)]
    dated = [layout for layout in layouts if layout.dates > 2]
    layout = dated[0] if dated else max(layouts, key=_count_numbers)
    place = f"{path}, sheet {layout.grid.sheet!r}" if layout.grid.sheet else str(path)
    with located(place):
        table = find_table(layout)
    remarks = [*table.remarks, *layout.grid.remarks]
    if others := [other.grid.sheet for other in dated[1:]]:
        remarks.append(f"Other sheets have dates too: {others}. Pass sheet= to choose.")
    return replace(table, remarks=tuple(remarks)), place


def _count_numbers(layout: Layout) -> int:
    return sum(is_number(cell) for row in layout.grid.rows[:200] for cell in row[:200])


def _indexed(
    table: Table, frequency: str | None, dayfirst: bool | None
) -> tuple[Table, pd.Index, list[str]]:
    """The rows of one frequency, with their periods and a remark if others were left out."""
    if table.dates is None:
        return *_counted(table), []
    stamps = parse_dates(dict.fromkeys(table.dates), dayfirst=dayfirst, frequency=frequency)
    units = Counter(stamps[text].unit for text in table.dates)
    unit = frequency if frequency and frequency in units else finest_unit(stamps.values())
    remarks = []
    if len(units) > 1:
        if unit != frequency:
            _check_stacked(stamps, unit)
            others = " and ".join(FREQUENCIES[other] for other in units if other != unit)
            remarks.append(
                f"The {FREQUENCIES[unit]} values are read and the {others} ones left out. "
                "Pass frequency= to choose."
            )
        kept = {
            i: t for i, t in zip(table.rows, table.dates, strict=True) if stamps[t].unit == unit
        }
        table = replace(table, rows=list(kept), dates=list(kept.values()))
    index = to_periods([stamps[text] for text in table.dates or ()], frequency)
    if index.is_unique:
        _check_other_dates(table, index, dayfirst)
    return table, index, remarks


def _check_stacked(stamps: dict[str, Stamp], unit: str) -> None:
    """A few days among months, say, are dates that were retyped, not a second frequency."""
    finest = [text for text, stamp in stamps.items() if stamp.unit == unit]
    if unit == "D" or (len(finest) == 1 and len(stamps) > 4):
        other = next(text for text, stamp in stamps.items() if stamp.unit != unit)
        raise DataError(
            f"The dates are written in two ways, as {other!r} and as {finest[0]!r}. "
            "Write them alike, or pass frequency= to keep one kind."
        )


def _check_other_dates(table: Table, index: pd.PeriodIndex, dayfirst: bool | None) -> None:
    """Tables that lie side by side, each with its dates, must agree row by row."""
    starts, ends = index.asfreq("D", "start"), index.asfreq("D", "end")
    for column in table.other_dates:
        if headings.RELEASE.search(column.name):
            continue
        texts = {i: text for i, text in enumerate(table.texts(column)) if text}
        if len(set(texts.values())) < 2:
            continue
        with located(f"column {column.position + 1}"):
            stamps = parse_dates(dict.fromkeys(texts.values()), dayfirst=dayfirst)
            own = to_periods([stamps[t] for t in texts.values()], finest_unit(stamps.values()))
        rows = list(texts)
        apart = (own.asfreq("D", "end") < starts[rows]) | (own.asfreq("D", "start") > ends[rows])
        if apart.any():
            row = rows[apart.argmax()]
            raise DataError(
                f"{texts[row]!r} at {table.grid.place(table.rows[row], column.position)} disagrees "
                f"with its row's other date, {index[row]}. Keep one column of dates."
            )


def _counted(table: Table) -> tuple[Table, pd.Index]:
    """Number the periods from a column that counts them, or else from 1."""
    for column in table.series:
        texts = [text.removesuffix(".0") for text in table.texts(column)]
        whole = [text.removeprefix("-").isdecimal() and len(text) < 10 for text in texts]
        is_dated = bool(headings.DATE.fullmatch(column.name))
        if is_dated and not all(whole):
            row = whole.index(False)
            raise DataError(
                f"{texts[row][:60]!r} at {table.grid.place(table.rows[row], column.position)} is "
                "not a period's number, and the column does not hold dates."
            )
        if is_dated or (all(whole) and headings.COUNTER.fullmatch(column.name)):
            index = pd.Index([int(text) for text in texts])
            if is_dated or (np.diff(index) == 1).all():
                series: list[Column] = [other for other in table.series if other != column]
                return replace(table, series=series), index
    return table, pd.RangeIndex(1, len(table.rows) + 1)


def _unfolded(frame: pd.DataFrame) -> pd.DataFrame:
    """One series from a table with a row for each year and a column for each month or quarter."""
    if not isinstance(frame.index, pd.PeriodIndex) or not frame.index.freqstr.startswith("Y"):
        return frame
    parts = {name: part for name in frame if len(name) < 20 and (part := part_of_year(name))}
    for unit, count in (("M", 12), ("Q", 4)):
        months = {part[1]: name for name, part in parts.items() if part[0] == unit}
        if len(months) == count:
            stamps = [Stamp(unit, year, month) for year in frame.index.year for month in months]
            values = frame[list(months.values())].to_numpy().ravel()
            return pd.DataFrame({"value": values}, index=to_periods(stamps))
    return frame


def _on_encoding(table: Table, frame: pd.DataFrame) -> list[str]:
    guess = table.grid.guessed_encoding
    names = [name for name in frame if guess and not name.isascii()]
    return [
        f"{name!r} is read as {guess}. If it looks wrong, pass encoding=." for name in names[:1]
    ]
