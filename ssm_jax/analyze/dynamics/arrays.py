"""A system's responses and autocovariances, for use under `jit`, `vmap` and `grad`."""

from numbers import Integral
from typing import Any

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ssm_jax.errors import ModelError
from ssm_jax.kalman import StateSpace
from ssm_jax.kalman.system import first_row, varies
from ssm_jax.solve.stein import solve_stein


def state_responses(system: StateSpace, periods: int) -> Float[Array, "period state shock"]:
    """How the state moves after a unit shock in the first period. Row 0 is the impact."""
    require_count("periods", periods, least=1)
    impact = jnp.asarray(first_row(system, "shock_loading"))
    return propagate(rows(system, "transition", periods), impact, periods)


def state_autocovariances(system: StateSpace, lags: int) -> Float[Array, "lag state state"]:
    """Cov(x[t], x[t-k]) for k = 0..lags; NaN unless the system is stationary.

    Where matrices vary, these belong to the first period's.
    """
    require_count("lags", lags, least=0)
    transition, loading = first_row(system, "transition"), first_row(system, "shock_loading")
    impulses = loading @ first_row(system, "shock_cov") @ loading.T
    return propagate(transition, solve_stein(transition, transition.T, impulses), lags + 1)


def propagate(
    transition: Float[Array, "*period state state"],
    first: Float[Array, "state *column"],
    periods: int,
    pushes: Float[Array, "period state *column"] | None = None,
) -> Float[Array, "period state *column"]:
    """x[0] = first, and then x[t] = transition[t] x[t-1] + pushes[t]."""

    def advance(state: Array, period: Array) -> tuple[Array, Array]:
        state = (jnp.asarray(transition)[period] if transition.ndim == 3 else transition) @ state
        state = state if pushes is None else state + pushes[period]
        return state, state

    return jnp.concatenate([first[None], lax.scan(advance, first, jnp.arange(1, periods))[1]])


def ordered_factor(cov: Float[Array, "shock shock"]) -> Float[Array, "shock shock"]:
    """Cholesky's factor, with a zero column for a shock that earlier ones account for."""

    def take_out(left: Array, shock: Array) -> tuple[Array, Array]:
        alive = left[shock, shock] > 1e-12 * cov[shock, shock]
        column = left[shock] * alive / jnp.sqrt(jnp.where(alive, left[shock, shock], 1.0))
        return left - jnp.outer(column, column), column

    return jnp.tril(lax.scan(take_out, cov, jnp.arange(len(cov)))[1].T)


def rows(system: StateSpace, name: str, periods: int) -> Array:
    """The named matrix, cut to so many periods if it varies."""
    matrix = getattr(system, name)
    if varies(system, name) and len(matrix) < periods:
        raise ModelError(f"{name} is given for {len(matrix)} periods only, not for {periods}.")
    return matrix[:periods] if varies(system, name) else matrix


def require_count(name: str, count: Any, *, least: int) -> None:
    if not isinstance(count, Integral) or isinstance(count, bool) or int(count) < least:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {count!r}.")
