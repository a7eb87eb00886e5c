"""Build expected tables and workbooks without the code under test."""

import io

import openpyxl
import pandas as pd


def table(start, frequency=None, **columns):
    frame = pd.DataFrame(columns, dtype=float)
    if isinstance(start, int):
        return frame.set_axis(pd.RangeIndex(start, start + len(frame), name="period"))
    return frame.set_axis(
        pd.period_range(pd.Period(start, frequency), periods=len(frame), name="date")
    )


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_exact=True, check_column_type=False)


def workbook(number_format=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"] if number_format else ():
            cell.number_format = number_format
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
