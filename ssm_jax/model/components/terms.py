"""The algebra of components: sums, multiples, lags and estimated loadings."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array, Float

from ssm_jax.errors import ModelError

Matrix = Array | np.ndarray


class Parameter(NamedTuple):
    """A starting value, and the bounds of its flat prior."""

    start: Any
    lower: float | None = None
    upper: float | None = None


class Block(NamedTuple):
    """A process's own system. Its first state is its value, and its shocks are independent."""

    transition: Float[Matrix, "state state"]
    shock_loading: Float[Matrix, "state shock"]
    shock_std: Float[Matrix, " shock"]
    intercept: Float[Matrix, " state"]
    initial_mean: Float[Matrix, " state"]
    initial_cov: Float[Matrix, "state state"]
    diffuse: Float[Matrix, "state root"]


@dataclass(frozen=True, eq=False)
class Process:
    """An unobserved series. `block` takes the values of `parameters`, in their order."""

    name: str
    block: Callable[..., Block] = field(repr=False)
    parameters: Mapping[str, Parameter]
    shocks: tuple[str, ...]
    # The states after the first: those that results report, and then the others.
    reported: tuple[str, ...] = ()
    hidden: tuple[str, ...] = ()

    @property
    def states(self) -> tuple[str, ...]:
        return (self.name, *self.reported, *self.hidden)


@dataclass(frozen=True)
class Regressor:
    name: str


@dataclass(frozen=True)
class Noise:
    std: float
    name: str = "noise"


class Term(NamedTuple):
    """`weight` times `source`, `lag` periods ago, times a lag polynomial if one is estimated."""

    source: Process | Regressor | Noise
    weight: float = 1.0
    lag: int = 0
    estimated: tuple[float, ...] = ()

    @property
    def lags(self) -> range:
        return range(self.lag, self.lag + max(len(self.estimated), 1))

    def __str__(self) -> str:
        factor = "" if self.weight == 1 else f"{self.weight:g}*"
        polynomial = {0: "", 1: "b*"}.get(len(self.estimated), "b(L)*")
        return f"{factor}{polynomial}{lagged_name(self.source.name, self.lag)}"


@dataclass(frozen=True, eq=False)
class Component:
    """A part of a series. Components add and subtract; a number times one is a fixed loading."""

    _terms: tuple[Term, ...]

    # Keeps NumPy from treating a component as an element of an array.
    __array_ufunc__ = None

    def lag(self, periods: int = 1) -> "Component":
        """The component so many periods earlier."""
        periods = whole("lag", "periods", periods, least=0)
        for term in self._terms:
            if not isinstance(term.source, Process):
                raise ModelError(
                    f"{term.source.name!r} cannot be lagged: only unobserved components can. "
                    "For a lagged regressor, add the shifted column to the data."
                )
        return Component(tuple(term._replace(lag=term.lag + periods) for term in self._terms))

    def __add__(self, other: "Component") -> "Component":
        if not isinstance(other, Component):
            raise ModelError(
                f"{other!r} cannot be added to {self!r}: only components can. For an intercept "
                "use `constant`, and for a column of the data `regressor`."
            )
        return Component(self._terms + other._terms)

    def __radd__(self, other: Any) -> "Component":
        # `sum` starts from zero.
        return self if isinstance(other, int) and other == 0 else self + other

    def __mul__(self, factor: float) -> "Component":
        factor = number(repr(self), "factor", factor)
        return Component(tuple(term._replace(weight=factor * term.weight) for term in self._terms))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Component":
        return self * (1 / divisor)

    def __neg__(self) -> "Component":
        return self * -1

    def __sub__(self, other: "Component") -> "Component":
        return self + -other

    def __repr__(self) -> str:
        return " + ".join(map(str, self._terms)).replace("+ -1*", "- ").replace("+ -", "- ")


def loading(component: Component, *, lags: int = 0, start: float = 1.0) -> Component:
    """An estimated multiple of a component and of its first `lags` lags.

    The parameter is `<series>_on_<component>`: a number, or with lags an array that begins
    `[start, 0, ...]`.
    """
    term, *others = component._terms if isinstance(component, Component) else [None]
    if term is None or others or term.estimated or not isinstance(term.source, Process):
        raise ModelError(f"`loading` takes one unobserved component, not {component!r}.")
    place = f"loading({term})"
    first, rest = number(place, "start", start), [0.0] * whole(place, "lags", lags, least=0)
    return Component((term._replace(estimated=(first, *rest)),))


def regressor(column: str, *, start: float = 0.0) -> Component:
    """A column of the data times the estimated coefficient `<series>_on_<column>`."""
    source = Regressor(checked_name(column))
    return Component((Term(source, estimated=(number(column, "start", start),)),))


def noise(*, std: float = 1.0) -> Component:
    """White measurement noise, with the parameter `std_noise_<series>`. It needs no state."""
    return Component((Term(Noise(number("noise", "std", std, least=0))),))


def lagged_name(name: str, lag: int) -> str:
    return f"{name}{{-{lag}}}" if lag else name


def checked_name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"A component or series needs a name in text, not {name!r}.")
    return name


def number(place: str, option: str, value: Any, *, least: float = -math.inf) -> float:
    """`value` as a finite float; a bool is a switch mistaken for a number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ModelError(f"{place}: {option} must be a finite number, not {value!r}.")
    if value < least:
        raise ModelError(f"{place}: {option} must be at least {least:g}, not {value!r}.")
    return float(value)


def whole(place: str, option: str, value: Any, *, least: int) -> int:
    if not number(place, option, value, least=least).is_integer():
        raise ModelError(f"{place}: {option} must be a whole number, not {value!r}.")
    return int(value)
