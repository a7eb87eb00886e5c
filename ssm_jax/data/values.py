"""The numbers of a table, read with one decimal mark and one meaning for a dash."""

import math
from itertools import islice

import numpy as np

from ssm_jax.data.layout import Column, Table
from ssm_jax.data.numbers import DASHES, DOTS, decimal_mark, to_number, why_not_a_number
from ssm_jax.errors import DataError


def read_values(
    table: Table, columns: list[Column], *, decimal: str | None = None, dash: str | None = None
) -> tuple[np.ndarray, list[str]]:
    """The values, one row a row of the table, and remarks on what had to be assumed."""
    cells = [[table.grid.rows[row][column.position] for row in table.rows] for column in columns]
    distinct = dict.fromkeys(cell for column in cells for cell in column)
    decimal = decimal or decimal_mark(distinct, table.grid.delimiter)
    numbers = {cell: to_number(cell, decimal) for cell in distinct}
    if bad := {cell for cell, value in numbers.items() if value is None or math.isinf(value)}:
        j, i = next((j, i) for j, c in enumerate(cells) for i, cell in enumerate(c) if cell in bad)
        when = f" for {table.dates[i]}" if table.dates else ""
        place = table.grid.place(table.rows[i], columns[j].position)
        cause = why_not_a_number(cells[j][i], decimal)
        raise DataError(f"{columns[j].name!r}{when} ({place}) holds {cause}")
    values = np.array([[numbers[cell] for cell in column] for column in cells], dtype=float).T
    if DASHES.isdisjoint(distinct) or dash == "missing":
        return values, []
    dashes = np.array([[cell in DASHES for cell in column] for column in cells]).T
    if dash == "zero":
        return np.where(dashes, 0.0, values), []
    marks = {cell for cell, value in numbers.items() if value != value} - DASHES - {"", "x", "/"}
    # Statistics offices write dots for missing and a dash for nil; others write a dash for missing.
    reaches_zero = (values <= 0).any(axis=0) & (values >= 0).any(axis=0)
    zeros = dashes & reaches_zero & bool(marks and marks <= DOTS)
    remarks = [
        f"A dash is read as {meaning} in {_some(columns, where.any(axis=0))}. "
        "Pass dash='zero' or dash='missing' to settle it."
        for meaning, where in (("zero", zeros), ("missing", dashes & ~zeros))
        if where.any()
    ]
    return np.where(zeros, 0.0, values), remarks


def _some(columns: list[Column], chosen: np.ndarray) -> str:
    names = (repr(column.name) for column, yes in zip(columns, chosen, strict=True) if yes)
    return ", ".join(islice(names, 3)) + (" and others" if chosen.sum() > 3 else "")
