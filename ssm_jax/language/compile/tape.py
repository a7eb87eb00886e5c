"""Thousands of scalar formulas as one small JAX loop.

XLA spends milliseconds compiling each operation, so the formulas are data here, not code. A sweep
recomputes every intermediate value from the last sweep's, with one vector operation for each kind
of function; after as many sweeps as the formulas are deep, all are right. Compilation takes the
same time for a model of any size.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import jax
import jax.numpy as jnp
import jax.scipy.special
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from ssm_jax._compiling import jit
from ssm_jax.language.compile.terms import Term, reachable
from ssm_jax.language.evaluate import operations

_OPERATIONS = operations(jnp, jax.scipy.special)

VectorFunction = Callable[[Float[Array, " input"]], Float[Array, " output"]]


class Sparse(NamedTuple):
    """A matrix, by its entries that are not zero."""

    shape: tuple[int, int]
    entries: Mapping[tuple[int, int], Term]

    @property
    def positions(self) -> tuple[Int[np.ndarray, " entry"], ...]:
        return tuple(np.array(list(self.entries), dtype=int).reshape(-1, 2).T)


class _Group(NamedTuple):
    """Neighbouring steps that apply the same function."""

    function: str
    arity: int
    steps: slice
    # Kept apart from the values, as the derivative in the exponent is NaN for a negative base.
    exponents: Float[np.ndarray, " step"] | None


class _Tape(NamedTuple):
    """The values are laid out as inputs, constants, then one for each step."""

    constants: Float[np.ndarray, " constant"]
    operands: Int[np.ndarray, "2 step"]
    groups: list[_Group]
    depth: int
    outputs: Int[np.ndarray, " output"]


def vectorize(inputs: Sequence[Term], outputs: Sequence[Term]) -> VectorFunction:
    """The outputs as a function of the inputs, with derivatives of any order."""
    tape = _record(inputs, outputs)
    blank = np.zeros(tape.operands.shape[1])

    def settle(known: Array, sweep: Callable[[Array], Array]) -> Array:
        def again(_: int, values: Array) -> Array:
            return jnp.concatenate([known, sweep(values[tape.operands])])

        values = jnp.concatenate([known, blank])
        return lax.fori_loop(0, tape.depth, again, values) if tape.depth else values

    @jax.custom_jvp
    def values(x: Array) -> Array:
        return settle(jnp.concatenate([x, tape.constants]), lambda pairs: _step(tape, *pairs))

    @values.defjvp
    def values_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
        settled = values(*primals)
        slopes = _slopes(tape, *settled[tape.operands]) if tape.depth else []
        known = jnp.concatenate([tangents[0], np.zeros_like(tape.constants)])
        return settled, settle(known, lambda pairs: slopes[0] * pairs[0] + slopes[1] * pairs[1])

    return lambda x: values(x)[tape.outputs]


def vectorize_matrices(
    inputs: Sequence[Term], *arrays: Sparse | Sequence[Term]
) -> Callable[[Float[Array, " input"]], list[Array]]:
    """Likewise for several arrays at once. A list of terms stands for a vector."""
    evaluate = vectorize(inputs, [term for array in arrays for term in terms_of(array)])
    shapes = [a.shape if isinstance(a, Sparse) else (len(a),) for a in arrays]
    edges = np.cumsum([0, *map(math.prod, shapes)])
    places = [
        np.ravel_multi_index(a.positions, a.shape) if isinstance(a, Sparse) else np.arange(len(a))
        for a in arrays
    ]
    flat = np.concatenate([start + place for start, place in zip(edges, places, strict=False)])

    @jit
    def fill(x: Array) -> list[Array]:
        joined = jnp.zeros(edges[-1]).at[flat].set(evaluate(x), unique_indices=True)
        return list(map(jnp.reshape, jnp.split(joined, edges[1:-1]), shapes))

    return fill


def terms_of(array: Sparse | Sequence[Term]) -> Sequence[Term]:
    return list(array.entries.values()) if isinstance(array, Sparse) else array


def _step(tape: _Tape, left: Array, right: Array) -> Array:
    results = []
    for function, arity, steps, exponents in tape.groups:
        arguments = left[steps], right[steps] if exponents is None else exponents
        results.append(_OPERATIONS[function](*arguments[:arity]).astype(float))
    return jnp.concatenate(results)


def _slopes(tape: _Tape, left: Array, right: Array) -> list[Array]:
    """Each step's derivative in either operand.

    An infinite one, as of sqrt at a parameter fixed at zero, would turn all the others into NaN.
    """
    ones = jnp.ones_like(left)
    slopes = (
        jax.jvp(lambda left: _step(tape, left, right), (left,), (ones,))[1],
        jax.jvp(lambda right: _step(tape, left, right), (right,), (ones,))[1],
    )
    return [jnp.where(jnp.isfinite(slope), slope, 0.0) for slope in slopes]


def _record(inputs: Sequence[Term], outputs: Sequence[Term]) -> _Tape:
    # Equal formulas share the first term that spelt them.
    first: dict[object, Term] = {}
    shared = {term: term for term in inputs}
    depth = dict.fromkeys(inputs, 0)
    for term in reachable(outputs):
        if term not in shared:
            key = term.function, term.value, *(shared[a] for a in term.arguments)
            shared[term] = first.setdefault(key, term)
            depth[term] = max((depth[a] + 1 for a in term.arguments), default=0)

    def kind(step: Term) -> tuple[str, int, bool]:
        fixed_exponent = step.function == "^" and step.arguments[1].value is not None
        return step.function, len(step.arguments), fixed_exponent

    constants = [term for term in first.values() if term.value is not None]
    steps = sorted((term for term in first.values() if term.arguments), key=kind)
    position = {term: i for i, term in enumerate([*inputs, *constants, *steps])}

    groups, start = [], 0
    for (function, arity, fixed_exponent), members in groupby(steps, kind):
        last = [step.arguments[-1].value for step in members]
        exponents = np.array(last) if fixed_exponent else None
        groups.append(_Group(function, arity, slice(start, start + len(last)), exponents))
        start += len(last)
    return _Tape(
        np.array([term.value for term in constants], dtype=float),
        np.array([[position[shared[s.arguments[i]]] for s in steps] for i in (0, -1)], dtype=int),
        groups,
        max(depth.values(), default=0),
        np.array([position[shared[term]] for term in outputs], dtype=int),
    )
