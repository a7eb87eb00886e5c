"""The unobserved processes. One named `x` has the shock `e_x`, of standard deviation `std_e_x`."""

from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ssm_jax.errors import ModelError
from ssm_jax.model.components.terms import (
    Block,
    Component,
    Parameter,
    Process,
    Term,
    checked_name,
    number,
    whole,
)
from ssm_jax.solve.stein import solve_stein

# A cycle's variance is infinite at a damping of one.
_MOST_DAMPING = 0.9999


def random_walk(name: str, *, std: float = 1.0, drift: float | None = None) -> Component:
    """x[t] = x[t-1] + drift + e[t]: a trend or a wandering bias.

    Given a `drift`, it has the parameter `<name>_drift`.
    """

    def block(std: Array, drift: Any = 0.0) -> Block:
        return _diffuse(np.eye(1), [std])._replace(intercept=jnp.array([drift]))

    parameters = _shock_std(name, std)
    if drift is not None:
        parameters[f"{name}_drift"] = Parameter(number(name, "drift", drift))
    return _component(Process(name, block, parameters, (f"e_{name}",)))


def local_linear_trend(name: str, *, std: float = 1.0, slope_std: float = 0.1) -> Component:
    """x[t] = x[t-1] + slope[t-1] + e[t], where `<name>_slope` is a random walk."""

    def block(*stds: Array) -> Block:
        return _diffuse(np.array([[1.0, 1.0], [0.0, 1.0]]), stds)

    slope = f"{name}_slope"
    parameters = _shock_std(name, std) | _shock_std(slope, slope_std)
    return _component(Process(name, block, parameters, (f"e_{name}", f"e_{slope}"), (slope,)))


def constant(name: str) -> Component:
    """An unknown intercept or bias. It is a state, so it has a band and needs no estimating."""
    return _component(Process(checked_name(name), lambda: _diffuse(np.eye(1), []), {}, ()))


def seasonal(name: str, period: int, *, std: float = 0.1) -> Component:
    """A pattern whose sum over any `period` periods in a row is white noise."""
    size = whole(name, "period", period, least=2) - 1
    transition = np.vstack([-np.ones(size), np.eye(size - 1, size)])
    process = Process(
        name,
        lambda std: _diffuse(transition, [std]),
        _shock_std(name, std),
        (f"e_{name}",),
        hidden=_companions(name, size),
    )
    return _component(process)


def cycle(name: str, *, period: float = 24.0, damping: float = 0.9, std: float = 1.0) -> Component:
    """Harvey's damped cycle: a pair of states that shrinks and turns, each with its own shock.

    Each period the pair shrinks by `<name>_damping` and turns by `<name>_frequency` radians,
    which starts at 2π / `period`. The two shocks share one standard deviation.
    """

    def block(std: Array, damping: Array, frequency: Array) -> Block:
        cos, sin = damping * jnp.cos(frequency), damping * jnp.sin(frequency)
        variance = jnp.where(jnp.abs(damping) < 1, std**2 / (1 - damping**2), jnp.nan)
        transition = cos * np.eye(2) + sin * np.array([[0.0, 1.0], [-1.0, 0.0]])
        return _stationary(transition, np.eye(2), std, variance * np.eye(2))

    if number(name, "damping", damping, least=0) > _MOST_DAMPING:
        raise ModelError(f"{name}: damping must be at most {_MOST_DAMPING}, not {damping!r}.")
    frequency = 2 * np.pi / number(name, "period", period, least=2)
    parameters = _shock_std(name, std) | {
        f"{name}_damping": Parameter(float(damping), 0.0, _MOST_DAMPING),
        f"{name}_frequency": Parameter(frequency, 0.0, np.pi),
    }
    shocks = (f"e_{name}", f"e_{name}_star")
    return _component(Process(name, block, parameters, shocks, hidden=_companions(name, 2)))


def arma(
    name: str, *, ar: Sequence[float] = (), ma: Sequence[float] = (), std: float = 1.0
) -> Component:
    """x[t] = ar[0] x[t-1] + ... + e[t] + ma[0] e[t-1] + ..., which must be stationary.

    The coefficients are the array parameters `<name>_ar` and `<name>_ma`.
    """
    given = {"ar": _coefficients(name, "ar", ar), "ma": _coefficients(name, "ma", ma)}
    size = max(len(given["ar"]), len(given["ma"]) + 1)
    kinds = [kind for kind, values in given.items() if len(values)]

    def block(std: Array, *coefficients: Array) -> Block:
        values = given | dict(zip(kinds, coefficients, strict=True))
        first_column = jnp.pad(values["ar"], (0, size - len(values["ar"])))
        transition = jnp.column_stack([first_column, np.eye(size, size - 1)])
        impact = jnp.pad(jnp.append(1.0, values["ma"]), (0, size - 1 - len(values["ma"])))[:, None]
        cov = std**2 * solve_stein(transition, transition.T, impact @ impact.T)
        return _stationary(transition, impact, std, cov)

    parameters = _shock_std(name, std) | {f"{name}_{k}": Parameter(given[k]) for k in kinds}
    hidden = _companions(name, size)
    return _component(Process(name, block, parameters, (f"e_{name}",), hidden=hidden))


def _component(process: Process) -> Component:
    return Component((Term(process),))


def _shock_std(name: str, std: float) -> dict[str, Parameter]:
    start = number(checked_name(name), "the standard deviation", std, least=0)
    return {f"std_e_{name}": Parameter(start, lower=0.0)}


def _companions(name: str, size: int) -> tuple[str, ...]:
    return tuple(f"{name}[{place}]" for place in range(1, size))


def _coefficients(name: str, option: str, values: Any) -> np.ndarray:
    if np.ndim(values) != 1:
        raise ModelError(
            f"{name}: {option} must list a starting value for each lag, as in [0.5, 0.1]; "
            f"it is {values!r}."
        )
    return np.array([number(name, option, value) for value in np.asarray(values).tolist()])


def _diffuse(transition: np.ndarray, stds: Sequence[Array]) -> Block:
    size = len(transition)
    impact, zero = np.eye(size, len(stds)), np.zeros(size)
    return Block(transition, impact, jnp.array(stds), zero, zero, np.diag(zero), np.eye(size))


def _stationary(transition: Array, impact: Any, std: Array, cov: Array) -> Block:
    size, shocks = impact.shape
    stds, zero = jnp.full(shocks, std), np.zeros(size)
    return Block(transition, impact, stds, zero, zero, cov, np.zeros((size, 0)))
