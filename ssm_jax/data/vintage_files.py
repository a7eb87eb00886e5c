"""Read vintages from a table with a column for each, a long table, or a folder of snapshots."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ssm_jax.data import headings, history
from ssm_jax.data.dates import parse_dates, readings
from ssm_jax.data.files import FilePath
from ssm_jax.data.grid import located, warn
from ssm_jax.data.history import History, Recorder
from ssm_jax.data.layout import Column, Table
from ssm_jax.data.names import joined_labels
from ssm_jax.data.periods import frequency_code, last_days, to_periods
from ssm_jax.data.reading import check_options, read_data, read_table
from ssm_jax.data.values import read_values
from ssm_jax.data.vintages import Vintages, day_number, recorded, with_progress
from ssm_jax.errors import DataError

_DAY_IN_NAME = re.compile(
    r"(?<!\d)\d{4}(?:([-_.]?)\d\d\1\d\d|[-_.]?[qm]\d\d?|[-_.]?\d\d)(?!\d)", re.I
)
_SHORT_VINTAGE = re.compile(r"(.*)(\d\d(?:Q[1-4]|M\d\d?))", re.I)
_END = re.compile(r"real.?time.?end", re.I)
_START = re.compile(r"real.?time.?start", re.I)
_NEVER = np.iinfo(np.int32).max


class _Entries(NamedTuple):
    """The values that a file lists for one series, one entry a period and release."""

    rows: np.ndarray  # of the table
    days: np.ndarray
    values: np.ndarray
    ends: np.ndarray | None = None


def read_vintages(
    path: FilePath,
    sheet: str | int | None = None,
    *,
    changes_only: bool | None = None,
    **options: Any,
) -> Vintages:
    """Read an ALFRED export, a Philadelphia Fed workbook, a long table or a folder of snapshots.

    Args:
        path: A file, or a folder whose files have their day in their name.
        sheet: As in `read_data`.
        changes_only: Whether a vintage lists only new and revised values, so that the others
            still stand. By default, so if vintages list under half the periods seen by then.
        options: Those of `read_data`.
    """
    if Path(path).expanduser().is_dir():
        files, others = _snapshot_files(Path(path).expanduser())
        warn(path, [f"Files with no date in their name are left out: {others}."] if others else [])
        snapshots = ((day, read_data(file, sheet, **options)) for day, file in with_progress(files))
        return Vintages(recorded(snapshots))
    histories, place, remarks = _read_file(path, sheet, changes_only, **options)
    warn(place, remarks)
    with located(place):
        return Vintages(histories)


def _snapshot_files(folder: Path) -> tuple[list[tuple[int, Path]], list[str]]:
    dated, others = [], []
    for file in sorted(folder.iterdir()):
        if file.is_file() and not file.name.startswith((".", "~")):
            if found := _split_day(file.name):
                dated.append((found[1], file))
            else:
                others.append(file.name)
    if not dated:
        raise DataError(f"{folder}: No file has a date in its name, like us_2024-03-28.csv.")
    return sorted(dated), others


def _split_day(text: str) -> tuple[str, int] | None:
    """What precedes the last date in a name, and that date's day."""
    for match in reversed(list(_DAY_IN_NAME.finditer(text))):
        date = re.sub(r"^(\d{4})-?(\d\d)$", r"\1-\2", re.sub("[_.]", "-", match[0]))
        if readings(date):
            return text[: match.start()].rstrip(" _-."), day_number(date)
    return None


def _read_file(
    path: FilePath,
    sheet: str | int | None,
    changes_only: bool | None,
    *,
    frequency: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    dash: str | None = None,
    encoding: str | None = None,
) -> tuple[dict[str, History | None], str, list[str]]:
    check_options(decimal, dash, dayfirst)
    frequency = None if frequency is None else frequency_code(frequency)
    table, place = read_table(path, sheet, encoding=encoding)
    stem = Path(path).name.partition(".")[0]
    with located(place):
        if table.dates is None:
            raise DataError("Vintages need a column of dates.")
        every = sorted([*table.other_dates, *table.labels, *table.series], key=lambda c: c.position)
        timing = [c for c in every if headings.RELEASE.search(c.name) and not _vintage_of(c.name)]
        columns = [column for column in table.series if column not in timing]
        if timing:
            columns = [c for c in columns if headings.VALUE.fullmatch(c.name)][:1] or columns
        if not columns:
            raise DataError("There is no column of values.")
        values, remarks = read_values(table, columns, decimal=decimal, dash=dash)
        if timing:
            found = _long(table, timing, columns, values, stem, dayfirst)
        else:
            found = _wide(columns, values, stem)
        codes, texts = pd.factorize(np.array(table.dates, dtype=object))
        stamps = list(parse_dates(list(texts), dayfirst=dayfirst, frequency=frequency).values())
        histories = {}
        for name, entries in found:
            with located(f"Series {name!r}"):
                used, inverse = np.unique(codes[entries.rows], return_inverse=True)
                periods = to_periods([stamps[code] for code in used], frequency)[inverse]
                is_log = changes_only or (changes_only is None and _lists_changes(periods, entries))
                histories[name] = _history(periods, entries, is_log, keeps_gaps=bool(timing))
            if is_log and changes_only is None and entries.ends is None:
                remarks.append(
                    f"The vintages of {name!r} seem to list only new and revised values, so the "
                    "others are carried forward. Pass changes_only= to settle it."
                )
    return histories, place, [*table.remarks, *remarks]


def _vintage_of(name: str) -> tuple[str, int] | None:
    """The series and day in a column's name, such as GDPC1_20240328 or ROUTPUT65Q4."""
    if (found := _split_day(name)) or not (match := _SHORT_VINTAGE.fullmatch(name)):
        return found or (("", day_number(name)) if readings(name) else None)
    if not readings(match[2]):
        return None
    (stamp,) = parse_dates([match[2]]).values()
    # The Philadelphia Fed takes its quarterly vintages on the 15th of the middle month.
    middle = f"{stamp.year}-{stamp.month + 1:02}-15"
    return match[1].rstrip(" _"), day_number(middle if stamp.unit == "Q" else match[2])


def _wide(columns: list[Column], values: np.ndarray, stem: str) -> Iterator[tuple[str, _Entries]]:
    groups: dict[str, list[tuple[int, int]]] = {}
    for j, column in enumerate(columns):
        if not (found := _vintage_of(column.name)):
            raise DataError(
                f"{column.name!r} does not name a vintage. Name columns like GDP_20240328 or "
                "GDP24Q1, or list the days in a column called vintage."
            )
        groups.setdefault(found[0] or stem, []).append((found[1], j))
    for name, group in groups.items():
        days, chosen = np.array(group).T
        rows = np.arange(len(values)).repeat(len(days))
        yield name, _Entries(rows, np.tile(days, len(values)), values[:, chosen].ravel())


def _long(
    table: Table,
    timing: list[Column],
    columns: list[Column],
    values: np.ndarray,
    stem: str,
    dayfirst: bool | None,
) -> Iterator[tuple[str, _Entries]]:
    end = next((column for column in timing if _END.search(column.name)), None)
    starts = [column for column in timing if column != end]
    if len(starts) != 1:
        starts = [c for c in starts if _START.search(c.name) or "vintage" in c.name.lower()]
    if len(starts) != 1:
        raise DataError(f"Which of {[c.name for c in timing]} is the vintage? Keep only that one.")
    days = _days(table.texts(starts[0]), starts[0].name, dayfirst)
    ends = np.full(len(days), _NEVER) if end or _START.search(starts[0].name) else None
    if end and ends is not None:
        texts = np.array(table.texts(end), dtype=object)
        closed = np.array([text[:1].isdigit() and "9999" not in text for text in texts])
        if closed.any():
            ends[closed] = _days(list(texts[closed]), end.name, dayfirst)
    labels = [c for c in table.labels if c not in timing and not headings.REMARK.fullmatch(c.name)]
    identifiers = [table.texts(c) for c in labels if headings.IDENTIFIER.fullmatch(c.name)]
    keys = joined_labels([table.texts(c) for c in labels]) or next(
        iter(identifiers), [""] * len(days)
    )
    for key, rows in (
        pd.Series(days).groupby(np.array(keys, dtype=object), sort=False).indices.items()
    ):
        for column, numbers in zip(columns, values.T, strict=True):
            is_sole = len(columns) == 1 and (key or headings.VALUE.fullmatch(column.name))
            name = (key or stem) if is_sole else ",".join(filter(None, [key, column.name]))
            yield (
                name,
                _Entries(rows, days[rows], numbers[rows], None if ends is None else ends[rows]),
            )


def _days(texts: list[str], heading: str, dayfirst: bool | None) -> np.ndarray:
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    with located(f"Column {heading!r}"):
        stamps = parse_dates(list(distinct), dayfirst=dayfirst).values()
    return np.array([last_days(to_periods([stamp], stamp.unit))[0] for stamp in stamps])[codes]


def _lists_changes(periods: pd.PeriodIndex, entries: _Entries) -> bool:
    """Whether the vintages after the first list under half of the periods seen by then."""
    known = ~np.isnan(entries.values)
    days, counts = np.unique(entries.days[known], return_counts=True)
    first_seen = pd.Series(entries.days[known]).groupby(periods.asi8[known]).min().sort_values()
    seen = np.searchsorted(first_seen, days, side="right")
    return bool(2 * counts[1:].sum() < seen[1:].sum())


def _history(
    periods: pd.PeriodIndex, entries: _Entries, is_log: bool, *, keeps_gaps: bool
) -> History | None:
    """`keeps_gaps` says that a missing value was listed on purpose, and withdraws the last."""
    _, days, values, ends = entries
    repeated = pd.DataFrame({"period": periods.asi8, "day": days}).duplicated().to_numpy()
    if repeated.any():
        day = np.datetime64(int(days[repeated][0]), "D")
        raise DataError(f"The period {periods[repeated][0]} occurs twice in the vintage of {day}.")
    if ends is not None:
        return history.from_intervals(periods, days, ends, values)
    if is_log:
        kept = keeps_gaps | ~np.isnan(values)
        return history.from_changes(
            periods.freqstr, [(days[kept], periods.asi8[kept], values[kept])]
        )
    recorder = Recorder(periods)
    for day, rows in sorted(pd.Series(days).groupby(days).indices.items()):
        # An empty column is a release that never took place, not one that withdrew everything.
        if not np.isnan(values[rows]).all():
            recorder.record(day, periods[rows], values[rows])
    return None if np.isnan(values).all() else recorder.history()
