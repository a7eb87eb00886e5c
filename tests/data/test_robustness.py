"""Whatever a file holds, reading gives a sound table or a DataError; and the limits hold."""

import contextlib
import gzip
import io
import random
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssm_jax.data import read_data
from ssm_jax.data.limits import MAX_BYTES
from ssm_jax.errors import DataError
from tests.data.test_reading import SAVED

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TOKENS = ["", "1", "2", "-1.5", "1,5", "1990", "1991", "1990Q1", "1990Q2", "Q1", "M13", "1990:2"]
TOKENS += ["1990-01-31", "1/2/90", "32874", "date", "year", "month", "day", "period", "value"]
TOKENS += ["vintage", "series", "x", "a", "-", ".", '"', "1990.25", "Jan", "9" * 30, "²", "٣"]


def check_sound(path, content):
    path.write_bytes(content)
    with contextlib.suppress(DataError):
        frame = read_data(path)
        assert frame.size and frame.columns.is_unique and frame.index.is_monotonic_increasing
        assert (frame.dtypes == "float64").all() and not np.isinf(frame.to_numpy()).any()


@settings(max_examples=150)
@given(st.lists(st.lists(st.sampled_from(TOKENS) | st.text(max_size=4), max_size=5), max_size=7))
def test_any_table(tmp_path_factory, rows):
    text = "\n".join(";".join(row) for row in rows)
    check_sound(tmp_path_factory.getbasetemp() / "fuzz.csv", text.encode())


def mutated(content, rng):
    start = rng.randrange(len(content))
    insert = rng.choice([b"", b"\n", b",", rng.randbytes(1), rng.choice(TOKENS).encode()])
    return content[:start] + insert + content[start + rng.choice([0, 1, 1, 4, 12, 10**6]) :]


def test_damaged_files(tmp_path):
    rng = random.Random(0)
    for content in SAVED.values():
        for _ in range(15):
            whole = content.encode() if isinstance(content, str) else content
            check_sound(tmp_path / "fuzz", mutated(whole, rng))


def test_size_limits(read, tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(DataError, match="bytes in the file, which is the limit"):
        read_data(tmp_path / "big.csv")

    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("[Content_Types].xml", bytes(MAX_BYTES + 1))
    for content in (buffer.getvalue(), gzip.compress(bytes(2**20)) * 1000):
        with pytest.raises(DataError, match="unpacked file, which is the limit"):
            read(content)


def test_shape_limits(read):
    book = openpyxl.Workbook()
    book.active["XFD1"] = book.active["A5000"] = 1
    book.save(buffer := io.BytesIO())
    sparse = "date," + ",".join(f"x{j}" for j in range(200))
    sparse += "".join(
        f"\n{day}" + ",1" * 200 for day in ("1600-01-01", "1600-01-02", "1600-01-03", "2000-01-01")
    )
    for content, what in [
        (buffer.getvalue(), "cells"),
        ("," * 10_000 + "\n" * 2_000, "cells"),
        ("period,x\n1,1\n900000000,2\n", "periods"),
        (sparse, "values"),
    ]:
        with pytest.raises(DataError, match=f"{what}.*the limit"):
            read(content)
