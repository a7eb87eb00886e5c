"""Scalar formulas that fold their constants as they are built."""

import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import scipy.special

from ssm_jax.language.evaluate import operations

_OPERATIONS = operations(np, scipy.special)
T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Term:
    """A function of one or two terms, a constant (it has a `value`), or else an input."""

    function: str = ""
    arguments: tuple["Term", ...] = ()
    value: float | None = None

    def __add__(self, other: "Term | float") -> "Term":
        return apply("+", self, other)

    def __sub__(self, other: "Term | float") -> "Term":
        return self + -other

    def __mul__(self, other: "Term | float") -> "Term":
        return apply("*", self, other)

    def __truediv__(self, other: "Term | float") -> "Term":
        return apply("/", self, other)

    def __pow__(self, other: "Term | float") -> "Term":
        return apply("^", self, other)

    def __neg__(self) -> "Term":
        return apply("neg", self)


ZERO, ONE = Term(value=0.0), Term(value=1.0)


def apply(function: str, *operands: Term | float) -> Term:
    """The function of the operands, simplified where that needs no knowledge of the inputs."""
    arguments = tuple(a if isinstance(a, Term) else Term(value=a) for a in operands)
    first, last = arguments[0], arguments[-1]
    if first.value is not None and last.value is not None:
        with np.errstate(all="ignore"):
            return Term(
                value=float(_OPERATIONS[function](*(np.float64(a.value) for a in arguments)))
            )
    match function, first.value, last.value:
        case ("+", 0, _) | ("*", 1, _):
            return last
        case ("+", _, 0) | ("*" | "/" | "^", _, 1):
            return first
        case ("*" | "/", 0, _) | ("*", _, 0):
            return ZERO
        case ("^", _, 0) | ("^", 1, _):
            return ONE
    if (function, first.function) in (("neg", "neg"), ("log", "exp")):
        return first.arguments[0]
    return Term(function, arguments)


def pairwise(combine: Callable[[T, T], T], items: Sequence[T]) -> T:
    """Reduce as a balanced tree, since evaluation takes one sweep for each level."""
    if len(items) == 1:
        return items[0]
    half = len(items) // 2
    return combine(pairwise(combine, items[:half]), pairwise(combine, items[half:]))


def total(terms: Iterable[Term]) -> Term:
    return pairwise(operator.add, list(terms) or [ZERO])


def reachable(terms: Iterable[Term]) -> list[Term]:
    """The terms and all that they are made of, each once and after its arguments."""
    done: dict[Term, None] = {}
    pending = list(terms)
    while pending:
        term = pending.pop()
        if waiting := [a for a in term.arguments if a not in done]:
            pending += [term, *waiting]
        else:
            done[term] = None
    return list(done)
