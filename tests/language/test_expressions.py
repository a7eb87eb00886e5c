import math
from statistics import NormalDist

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssm_jax.errors import ModelError
from ssm_jax.language.evaluate import evaluate
from ssm_jax.language.source import Source
from ssm_jax.language.syntax import parse_expression
from ssm_jax.language.tree import FUNCTIONS


def value(text, **names):
    return evaluate(parse_expression(Source.of(text, "f")), names)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("2^3^2", 64),
        ("2^(-1)^2", 0.25),
        ("1 - 2 - 3", -4),
        ("8/2/2*3*2", 12),
        ("2*-3 - -1", -5),
        ("+.5 + 1. + 1e-1 + 2D1", 21.6),
        ("2.^3./4.*2", 4),
        ("1 + 1 == 2 && !0", 1),
        ("0 && 0 || 1", 1),
        ("(1 ~= 2) + (1 != 1) + (2 >= 2) + (2 > 2) + (1 <= 0) + (0 < 1)", 3),
        ("max(1, 2) - min(1, 2)", 1),
        ("normcdf(1, 2, 3)", NormalDist(2, 3).cdf(1)),
        ("normpdf(1, 2, 3)", NormalDist(2, 3).pdf(1)),
        ("norminv(0.2, 2, 3)", NormalDist(2, 3).inv_cdf(0.2)),
        ("1/0", math.inf),
    ],
)
def test_arithmetic_is_matlabs(text, expected):
    assert value(text) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if hasattr(math, name)])
def test_functions_agree_with_the_standard_library(name):
    x = 1.3 if name == "acosh" else 0.3
    assert value(f"{name}(x)", x=x) == pytest.approx(getattr(math, name)(x), rel=1e-14)


# Python reads these operators as MATLAB does.
ARITHMETIC = st.recursive(
    st.integers(1, 9).map("{}.0".format),
    lambda inner: (
        st.tuples(inner, st.sampled_from("+-*/"), inner).map(" ".join)
        | inner.map("({})".format)
        | inner.map("-{}".format)
    ),
)


@given(ARITHMETIC)
def test_arithmetic_agrees_with_python_to_the_last_bit(text):
    try:
        expected = eval(text)
    except ZeroDivisionError:
        return
    assert value(text) == expected


def test_names_never_meet_pythons():
    assert value("lambda*int + β", **{"lambda": 2, "int": 3, "β": 1}) == 7


def test_a_long_sum_or_product_is_not_deep():
    assert value(" + ".join(["2*x - x"] * 2000), x=1) == 2000
    assert value("*".join(["x"] * 2000), x=1) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2*(1 + 2", r"f:1:9: .*'\(' in line 1, column 3 is not closed"),
        ("1 + 2)", "f:1:6: .*closes no bracket"),
        ("2 x", "f:1:3: .*operator missing after '2'"),
        ("x\ny", "f:2:1: .*';' or an operator"),
        ("2**3", r"written with '\^'"),
        ("1 − 2", r"f:1:3: .*minus sign.*Did you mean '-'"),
        ("1 +", "ends too soon. Expected a number"),
        ("2^-1^2", "two readings"),
        ("1e999", "too large"),
        ("sqr(2)", "'sqr' is not supported. Did you mean 'sqrt'"),
        ("exp(1, 2)", "takes 1 argument, not 2"),
        ("1 + alpa", "f:1:5: 'alpa' has no value here. Did you mean 'alpha'"),
        pytest.param("(" * 1_000_000, "nested more than", id="brackets"),
        pytest.param("exp(" * 101 + "1" + ")" * 101, "nested more than", id="calls"),
        pytest.param("1" + "/2" * 5000, "nested more than", id="quotients"),
    ],
)
def test_errors_name_the_place_and_the_cause(text, message):
    with pytest.raises(ModelError, match=message):
        value(text, alpha=1)
