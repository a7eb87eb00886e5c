"""Open a file by what it holds, whatever its name: text, a workbook, gzip or zip."""

import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from ssm_jax.data.delimited import delimited_grid
from ssm_jax.data.grid import Grid, located
from ssm_jax.data.limits import MAX_BYTES, MAX_CELLS, check_limit
from ssm_jax.data.workbooks import Sheet, xls_sheets, xlsx_sheets
from ssm_jax.errors import DataError, did_you_mean

FilePath = str | os.PathLike[str]


def read_grid(
    path: FilePath, sheet: str | int | None = None, *, encoding: str | None = None
) -> Grid:
    """The cells of a text file, or of a workbook's sheet: by default the first with any."""
    with located(path):
        return next(read_grids(path, sheet, encoding=encoding))


def read_grids(
    path: FilePath, sheet: str | int | None = None, *, encoding: str | None = None
) -> Iterator[Grid]:
    """The sheet asked for, or else every visible one that is not empty. At least one."""
    sheets = _sheets(_content(path), encoding)
    chosen = [s for s in sheets if not s.hidden] if sheet is None else [_named(sheets, sheet)]
    cells = 0
    for grid in (each.load() for each in chosen):
        if any(cell != "" for row in grid.rows for cell in row):
            check_limit(cells := cells + len(grid.rows) * grid.width, MAX_CELLS, "cells")
            yield grid
    if not cells:
        raise DataError("The file is empty." if sheet is None else f"Sheet {sheet!r} is empty.")


def _content(path: FilePath) -> bytes:
    try:
        file = Path(path).expanduser()
        check_limit(file.stat().st_size, MAX_BYTES, "bytes in the file")
        with file.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise DataError(f"The file cannot be opened: {error.strerror}.") from None
    if content.startswith(b"\x1f\x8b"):
        with _unpacking():
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    check_limit(len(content), MAX_BYTES, "bytes in the unpacked file")
    return content


def _sheets(content: bytes, encoding: str | None) -> list[Sheet]:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return xls_sheets(content)
    if not content.startswith(b"PK\x03\x04"):
        return [Sheet("", partial(delimited_grid, content, encoding=encoding))]
    with _unpacking():
        archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile never yields more than a member declares, so the declared sizes are safe to trust.
    unpacked = sum(member.file_size for member in archive.infolist())
    check_limit(unpacked, MAX_BYTES, "bytes in the unpacked file")
    if "[Content_Types].xml" in archive.namelist():
        return xlsx_sheets(content)

    def load(name: str) -> Grid:
        with _unpacking(), archive.open(name) as member:
            text = member.read(MAX_BYTES)
        return delimited_grid(text, encoding=encoding, sheet=name)

    names = [
        name
        for name in archive.namelist()
        if name.lower().endswith((".csv", ".tsv", ".txt")) and not name.startswith("__MACOSX")
    ]
    if not names:
        raise DataError(
            "This is no Excel workbook, nor a zip of CSV files. Save it as CSV or xlsx."
        )
    return [Sheet(name, partial(load, name), "readme" in name.lower()) for name in names]


def _named(sheets: list[Sheet], wanted: str | int) -> Sheet:
    names = [sheet.name for sheet in sheets]
    if isinstance(wanted, int) and 0 <= wanted < len(sheets):
        return sheets[wanted]
    for sheet in sheets:
        if sheet.name.strip().casefold() == str(wanted).strip().casefold():
            return sheet
    if names == [""]:
        raise DataError(f"There is no sheet {wanted!r}: this is a text file.")
    raise DataError(
        f"There is no sheet {wanted!r} among {names}.{did_you_mean(str(wanted), names)}"
    )


@contextmanager
def _unpacking() -> Iterator[None]:
    damage = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)
    try:
        yield
    except (*damage, lzma.LZMAError) as error:
        raise DataError(f"The file is damaged or cut short ({error}).") from None
