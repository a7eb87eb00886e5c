import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssm_jax.data.numbers import decimal_mark, to_number
from ssm_jax.errors import DataError


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "1,234.5": 1234.5,
        "1\u202f234.5": 1234.5,
        "1'234": 1234,
        "12,34,567": 1234567,
        "−0.5": -0.5,
        "+.5": 0.5,
        "5.2 %": 5.2,
        "(1.5)": -1.5,
        "1.5-": -1.5,
        "-$1,000": -1000,
        "2.5E-3": 0.0025,
        "19.3 bu": 19.3,
        "4.1(P)": 4.1,
        "１２．５": 12.5,
    }.items(),
)
def test_numbers(text, value):
    assert to_number(text) == value


@pytest.mark.parametrize("text", ["", ".", "..", "NA", "n/a", "#N/A", ":", ": u", "NaN", "ND"])
def test_missing(text):
    assert math.isnan(to_number(text))


@pytest.mark.parametrize(
    "text", ["1,5", "1,23,4", "1.2.3", "1_000", "12²", "3 bn", "5k", "<0.1", "1 2", "1e", "#REF!"]
)
def test_text_is_never_taken_for_a_number(text):
    assert to_number(text) is None


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_floats_are_read_to_the_last_bit(value):
    assert to_number(repr(value)) == to_number(repr(value).replace(".", ","), ",") == value


@given(st.integers(-(10**12), 10**12), st.sampled_from([",.", ".,", " ,", "\xa0.", "'."]))
def test_grouping(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert to_number(text, decimal_mark([text])) == cents / 100


def test_the_decimal_mark_is_not_guessed():
    assert decimal_mark(["1,234", "0,5"]) == ","
    assert decimal_mark(["1,234", "0.5"]) == decimal_mark(["1.234"], ",") == "."
    for cells, delimiter in ((["1,234", "12"], "\t"), (["1.234"], ";")):
        with pytest.raises(DataError, match="decimal="):
            decimal_mark(cells, delimiter)
