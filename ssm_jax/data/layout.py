"""Find the table in a grid: which rows are observations, and which columns are series."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

from ssm_jax.data import headings
from ssm_jax.data.axis import TOP, Axis, find_axes
from ssm_jax.data.dates import readings
from ssm_jax.data.grid import Grid, as_text
from ssm_jax.data.names import header_row, names_above, names_beside
from ssm_jax.data.numbers import is_number, is_text
from ssm_jax.errors import DataError

_LIKE_A_NUMBER = re.compile(r"=|#|[-+−(<>~$€£ ]*[.,]?\d")


class Column(NamedTuple):
    name: str
    position: int


@dataclass(frozen=True)
class Table:
    """The observations in a grid, one a row. A table with dates across the top is transposed."""

    grid: Grid
    rows: list[int]
    dates: list[str] | None
    series: list[Column]
    labels: list[Column]  # columns of text
    other_dates: list[Column]
    remarks: tuple[str, ...] = ()

    def texts(self, column: Column) -> list[str]:
        return self.grid.texts(column.position, self.rows)


class Layout(NamedTuple):
    """A grid, turned so that its dates run down, and its columns of dates, if any."""

    grid: Grid
    axes: list[Axis]

    @property
    def dates(self) -> int:
        return self.axes[0].distinct if self.axes else 0


def find_layout(grid: Grid) -> Layout:
    """Dates run down the side, unless a row holds more of them than any column."""
    down = Layout(grid, find_axes(grid))
    top = grid.transposed(TOP)
    across = Layout(top, [axis for axis in find_axes(top) if axis.distinct > 1])
    if not across.axes or (down.axes and across.axes[0].weight <= down.axes[0].weight):
        return down
    if down.axes and down.axes[0].weight[0]:
        axis = down.axes[0]
        if axis.distinct == len(axis.dates) and axis.first >= across.axes[0].columns[0]:
            return down  # the dates across the top name vintages
    return Layout(grid.transposed(), across.axes[:1])


def find_table(layout: Layout) -> Table:
    grid, axes = layout
    if not axes:
        return _undated(grid)
    return _across(grid, axes[0]) if grid.is_transposed else _down(grid, axes)


def _down(grid: Grid, axes: list[Axis]) -> Table:
    axis, rows = axes[0], list(axes[0].dates)
    others = [j for j in range(grid.width) if j not in axis.columns]
    filled = [j for j in others if any(grid.rows[i][j] != "" for i in rows)]
    dated = {j for other in axes if 2 * len(other.dates) > len(rows) for j in other.columns}
    dated |= {j for other in axes if headings.DATE.fullmatch(other.heading) for j in other.columns}
    wordy = {j for j in filled if j not in dated and _is_wordy(grid, j, rows)}
    numeric = [j for j in filled if j not in dated and j not in wordy]
    if not numeric:
        raise DataError("There are dates, but no column of numbers beside them.")
    header = header_row(grid, axis.first, axis.columns[0], numeric)
    titles = [as_text(cell) for cell in grid.rows[header]]
    wordy |= {j for j in others if j not in dated and _holds_remarks(grid, j, rows, titles[j])}
    _check_named(grid, header, rows, [j for j in numeric if j not in wordy])
    kept = [j for j in others if titles[j] and j not in dated and j not in wordy]
    names = names_above(grid, header, axis.first, kept)
    return Table(
        grid,
        rows,
        list(axis.dates.values()),
        series=list(map(Column, names, kept)),
        labels=[Column(titles[j], j) for j in sorted(wordy)],
        other_dates=[Column(titles[j], j) for j in others if j in dated],
        remarks=(*_undated_rows(grid, axis, header, kept), *_short_rows(grid, rows, kept)),
    )


def _across(grid: Grid, axis: Axis) -> Table:
    rows = list(axis.dates)
    below = range(max(axis.columns) + 1, grid.width)
    filled = [j for j in below if any(grid.rows[i][j] != "" for i in rows)]
    wordy = {j for j in filled if _is_wordy(grid, j, rows)}
    numeric = [j for j in filled if j not in wordy]
    if not numeric:
        raise DataError("There are dates, but no row of numbers below them.")
    named = {j for j in below if any(grid.rows[i][j] != "" for i in range(axis.first))}
    if nameless := [j for j in numeric if j not in named]:
        raise DataError(f"The numbers in row {nameless[0] + 1} have no name to their left.")
    # Series without any values stay; the notes after the next empty row do not.
    end = next((j for j in below if j > numeric[-1] and j not in named), grid.width)
    kept = [j for j in range(below.start, end) if j in named and j not in wordy]
    names = names_beside([[as_text(grid.rows[i][j]) for j in kept] for i in range(axis.first)])
    remarks = tuple(_undated_rows(grid, axis, axis.first - 1, kept))
    return Table(
        grid, rows, list(axis.dates.values()), list(map(Column, names, kept)), [], [], remarks
    )


def _undated(grid: Grid) -> Table:
    """A row of names over rows of nothing but numbers."""
    filled = [i for i, row in enumerate(grid.rows) if any(cell != "" for cell in row)]
    numeric = [i for i in filled if any(map(is_number, grid.rows[i]))]
    if not numeric:
        raise DataError("There are no rows of numbers.")
    first = next((i for i in numeric if not any(map(is_text, grid.rows[i]))), None)
    if first is None:
        texts = (
            (i, j) for i in numeric[::-1] for j, cell in enumerate(grid.rows[i]) if is_text(cell)
        )
        places = list(islice(texts, TOP))
        row, column = min(places, key=lambda at: bool(readings(as_text(grid.rows[at[0]][at[1]]))))
        raise DataError(
            f"No dates were found: {str(grid.rows[row][column])[:60]!r} at "
            f"{grid.place(row, column)} is neither a date nor a number. "
            "Write dates like 1990Q1, 1990-01 or 1990-01-31."
        )
    columns = [j for j in range(grid.width) if any(grid.rows[i][j] != "" for i in numeric[-TOP:])]
    header = header_row(grid, first, None, columns)
    # Only text in every column is a row of units; anything else is data, and will be checked.
    start = header + 1
    while (
        start < first
        and not any(map(is_number, grid.rows[start]))
        and any(map(is_text, grid.rows[start]))
    ):
        start += 1
    last = max(i for i in filled if i <= numeric[-1] or not any(map(is_text, grid.rows[i])))
    # With no dates to go by, a row of bare delimiters is a period with nothing observed.
    is_blank = {i for i, length in enumerate(grid.lengths) if length < 2 <= len(columns)}
    rows = [i for i in range(start, last + 1) if i not in is_blank or any(grid.rows[i])]
    _check_named(grid, header, rows, list(range(grid.width)), in_sequence=True)
    kept = [j for j, cell in enumerate(grid.rows[header]) if cell != ""]
    series = list(map(Column, names_above(grid, header, start, kept), kept))
    return Table(grid, rows, None, series, [], [], tuple(_short_rows(grid, rows, kept)))


def _is_wordy(grid: Grid, column: int, rows: list[int]) -> bool:
    """Whether a column is text, as opposed to numbers of which some or all are spoilt."""
    if any(is_number(grid.rows[row][column]) for row in rows[:20]):
        return False
    cells = set(grid.texts(column, rows))
    texts = [cell for cell in cells if is_text(cell)]
    spoilt = sum(bool(_LIKE_A_NUMBER.match(text)) for text in texts)
    return 2 * spoilt < len(texts) and not any(map(is_number, cells))


def _holds_remarks(grid: Grid, column: int, rows: list[int], title: str) -> bool:
    if not headings.REMARK.fullmatch(title):
        return False
    cells = set(grid.texts(column, rows))
    return cells == {""} or any(map(is_text, cells))


def _are_row_numbers(texts: list[str], in_sequence: bool) -> bool:
    """As pandas and R write them. With no other dates, a skip may be a skipped period."""
    if not all(text.isdecimal() and len(text) < 10 for text in texts):
        return False
    return not in_sequence or all(int(b) - int(a) == 1 for a, b in pairwise(texts))


def _check_named(
    grid: Grid, header: int, rows: list[int], columns: list[int], *, in_sequence: bool = False
) -> None:
    """A number under no name means that the fields of its row have slipped."""
    for column in (j for j in columns if grid.rows[header][j] == ""):
        texts = grid.texts(column, rows)
        if column == 0 and _are_row_numbers(texts, in_sequence):
            continue
        for row, text in zip(rows, texts, strict=True):
            if is_number(text):
                raise DataError(
                    f"{text!r} at {grid.place(row, column)} has no name above it in row "
                    f"{header + 1}. Name the column, or look for a delimiter inside a number."
                )


def _undated_rows(grid: Grid, axis: Axis, header: int, columns: list[int]) -> Iterator[str]:
    """Refuse numbers whose date is spoilt, and remark on others that are left out."""
    names = [grid.rows[header][column] for column in columns]
    left_out = []
    for row in (i for i in range(header + 1, len(grid.rows)) if i not in axis.dates):
        cells = [grid.rows[row][column] for column in columns]
        label = " ".join(as_text(grid.rows[row][column]) for column in axis.columns).strip()
        place = grid.place(row, axis.columns[0])
        inside = axis.first < row < axis.last
        if any(map(is_number, cells)):
            if inside or (
                re.search(r"^\W*\d|\d{3}|\d$", label) and not _is_prose(label, row < axis.first)
            ):
                raise DataError(
                    f"{label[:60]!r} at {place} is not a date, but has numbers beside it."
                )
            if row > axis.last or not label:
                left_out.append(f"{label[:60]!r} at {place}")
        elif inside and not grid.is_transposed and all(map(is_text, cells)) and cells != names:
            raise DataError(f"A second table begins in row {row + 1}. Keep one to a sheet.")
    if left_out:
        yield f"The numbers beside {left_out[0]} are left out, as they have no date."


def _is_prose(label: str, is_above: bool) -> bool:
    """Whether a label with digits is a phrase, such as "Mean 1990-2020", or a code like ".T1"."""
    words = re.findall(r"[^\W\d]{4,}", label)
    is_phrase = any(not readings(f"{word} 2000") for word in words)
    return is_phrase or (is_above and not re.search(r"\d\d", label))


def _short_rows(grid: Grid, rows: list[int], columns: list[int]) -> Iterator[str]:
    short = [i for i in rows if grid.lengths and columns and 1 < grid.lengths[i] <= columns[-1]]
    if short:
        yield (
            f"Row {short[0] + 1} has fewer fields than the header ({len(short)} rows in all). "
            "Its last series are taken as missing; check that no field was lost."
        )
