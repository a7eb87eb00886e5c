"""Symbolic derivatives and the tape, against plain evaluation and finite differences."""

import jax
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ssm_jax.language.compile.expansion import Expansion, expander
from ssm_jax.language.compile.tape import vectorize
from ssm_jax.language.compile.terms import ONE, ZERO, Term
from ssm_jax.language.evaluate import evaluate
from ssm_jax.language.source import Source
from ssm_jax.language.syntax import parse_expression
from ssm_jax.language.tree import FUNCTIONS, Call, Name, Number


def expand(expression, **terms):
    return expander(lambda use: Expansion(terms[use.name], {(use.name, 0): ONE}))(expression)


def parse(text):
    return parse_expression(Source.of(text, "<text>"))


def slope(expression, values, name):
    up, down = ({**values, name: values[name] + step} for step in (1e-6, -1e-6))
    return (evaluate(expression, up) - evaluate(expression, down)) / 2e-6


def test_every_function_has_its_value_and_two_derivatives():
    arguments = {1: "x*y", 2: "x, y*y", 3: "x, x*y, y"}
    texts = [f"{name}({arguments[n]})" for name, counts in FUNCTIONS.items() for n in counts]
    texts = [text.replace("acosh(", "acosh(1 + ") for text in texts]
    texts += ["x^y", "(x - 1)^3", "x/y", "2^x", "-x*(y > x)", "x", "3", "sqrt(y - 0.8)*0 + x"]
    expressions, values = [parse(text) for text in texts], {"x": 0.3, "y": 0.8}
    x, y = Term(), Term()
    expansions = [expand(expression, x=x, y=y) for expression in expressions]
    outputs = [e.value for e in expansions] + [e.slopes.get(("x", 0), ZERO) for e in expansions]
    function = vectorize([x, y], outputs)

    def with_gradient(point):
        return function(point), jax.jacrev(function)(point)[:, 0]

    both = jax.jit(lambda point: jax.jvp(with_gradient, (point,), (np.array([1.0, 0.0]),)))
    (found, reverse), (forward, second) = both(np.array([0.3, 0.8]))
    n = len(texts)
    np.testing.assert_allclose(found[:n], [evaluate(e, values) for e in expressions], rtol=1e-12)
    np.testing.assert_allclose(found[n:], [slope(e, values, "x") for e in expressions], atol=1e-8)
    np.testing.assert_allclose(reverse[:n], found[n:], atol=1e-12)
    np.testing.assert_allclose(forward, reverse, atol=1e-12)
    np.testing.assert_allclose(second[:n], reverse[n:], atol=1e-11)


def test_an_infinite_slope_does_not_spoil_the_others():
    x, y = Term(), Term()
    function = vectorize([x, y], [expand(parse("x*x + sqrt(y)"), x=x, y=y).value])
    assert jax.jacfwd(function)(np.array([3.0, 0.0]))[0, 0] == 6


def calls(parts):
    return (
        st.builds(
            Call, st.sampled_from(["+", "*"]), st.lists(parts, min_size=1, max_size=4).map(tuple)
        )
        | st.builds(Call, st.sampled_from(["neg", "tanh"]), st.tuples(parts))
        | st.builds(lambda a, b: Call("/", (a, Call("exp", (Call("sin", (b,)),)))), parts, parts)
        | st.builds(lambda a, n: Call("^", (a, Number(n))), parts, st.sampled_from([0.0, 1.0, 2.0]))
    )


LEAVES = st.sampled_from([Name("x"), Name("y"), Number(0.0), Number(1.0), Number(-0.7)])


@given(st.recursive(LEAVES, calls, max_leaves=12))
def test_folding_keeps_values_and_slopes(expression):
    values = {"x": 0.4, "y": -0.9}
    found = expand(expression, **{name: Term(value=value) for name, value in values.items()})
    np.testing.assert_allclose(found.value.value, evaluate(expression, values), atol=1e-12)
    expected = slope(expression, values, "x")
    np.testing.assert_allclose(found.slopes.get(("x", 0), ZERO).value, expected, 1e-6, 1e-7)
