"""Smoothed variables split by the shocks that drove them, or by the series that reveal them."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float, Int

from ssm_jax.analyze.binding import Bound
from ssm_jax.analyze.decompositions.groups import Groups, grouped
from ssm_jax.analyze.horizon import bind_ahead
from ssm_jax.analyze.judgment import Judgment
from ssm_jax.analyze.judgment.conditions import pushed
from ssm_jax.analyze.readout import Names, in_logs, readout, variables_of
from ssm_jax.analyze.tables import Table, tabulated
from ssm_jax.analyze.widening import padded
from ssm_jax.kalman import StateSpace
from ssm_jax.kalman.functionals import smoothed_changes
from ssm_jax.kalman.initial import from_period_zero
from ssm_jax.kalman.smoothing import started_smoother
from ssm_jax.kalman.system import over_time
from ssm_jax.model.structure import Params


@tabulated
def shock_decomposition(
    model: Any,
    data: Any = None,
    groups: Groups = None,
    *,
    variables: Names = None,
    periods: Any = None,
    judgment: Judgment = (),
    level: float = 0.9,
) -> Table:
    """Each smoothed variable by source, in columns (variable, source) that sum to it.

    The sources are the shocks or their `groups`, the "initial" state's distance from the steady
    state, and the "steady_state" path. `periods` carries the table on into the forecast. A
    posterior gives `Bands` that cover `level`.
    """
    model, bound, index, _, explain, tuned = bind_ahead(model, data, periods, judgment)
    names, places = variables_of(model._structure, variables)
    rest = ["initial", "steady_state"]
    sources, members = grouped(groups, model.shocks, "shock", rest)
    columns = _columns(names, [*sources, *rest])
    return Table(model, _by_shock, (bound, places, members), index, columns, level, explain, tuned)


@tabulated
def data_decomposition(
    model: Any,
    data: Any = None,
    groups: Groups = None,
    *,
    variables: Names = None,
    periods: Any = None,
    judgment: Judgment = (),
    level: float = 0.9,
) -> Table:
    """Each smoothed variable by observed series, in columns (variable, source) that sum to it.

    A series contributes through its distance from the steady-state path. Tunes, if there are any,
    make up the source "judgment". The options are those of `shock_decomposition`.
    """
    model, bound, index, _, explain, tuned = bind_ahead(model, data, periods, judgment)
    names, places = variables_of(model._structure, variables)
    rest = ["judgment", "steady_state"] if bound.imposed.read else ["steady_state"]
    sources, members = grouped(groups, model.observables, "observable", rest)
    if tunes := len(bound.imposed.read):
        members = np.pad(members, [(0, tunes), (0, 1)])
        members[-tunes:, -1] = 1
    columns = _columns(names, [*sources, *rest])
    return Table(model, _by_series, (bound, places, members), index, columns, level, explain, tuned)


def smoothed_impulses(
    params: Params, bound: Bound
) -> tuple[StateSpace, Float[Array, " state"], Float[Array, "time state shock"]]:
    """The system, its smoothed first state, and each shock's push in each period.

    A foreseen shock pushes from its announcement on. The pushes are NaN if the data conflict.
    """
    system, moves = bound.system_and_moves(params)
    system = from_period_zero(system, len(bound.y))
    smoothed = started_smoother(system, bound.y)
    start, impulses = smoothed.initial_mean, system.shock_loading * smoothed.shocks[:, None]
    if moves is not None:
        count = len(moves.reach)
        impulses += padded(moves.impulses @ start[-count:], count, 0)
        start = start.at[-count:].set(0.0)
    return system, start, jnp.where(jnp.isfinite(smoothed.log_likelihood), impulses, jnp.nan)


def _columns(names: list[str], sources: list[str]) -> pd.MultiIndex:
    # Levels in their own order keep the columns sorted, so that pandas selects without a warning.
    codes = np.indices((len(names), len(sources))).reshape(2, -1)
    return pd.MultiIndex([names, sources], codes, names=["variable", "source"])


def _steady_path(
    params: Params, bound: Bound, system: StateSpace
) -> tuple[Float[Array, " state"], Float[Array, "time state"]]:
    """The state in period 0 and after, with no shocks."""
    assert system.initial is not None
    start = jnp.asarray(system.initial.mean)
    # Along a unit root the level is the model's to choose, if it has a steady state at all.
    if bound.roots.size and bound.structure.steady_state is not None:
        rest = bound.structure.steady_state(params)
        start = start.at[: len(rest)].set(
            jnp.where(jnp.isnan(rest).any(), start[: len(rest)], rest)
        )
    return start, pushed(system, start, over_time(system, "state_intercept", len(bound.y)))


def _by_shock(
    params: Params, bound: Bound, places: Int[Array, " name"], members: Float[Array, "shock source"]
) -> Float[Array, "time column"]:
    system, start, impulses = smoothed_impulses(params, bound)
    rest, steady = _steady_path(params, bound, system)
    starts = jnp.zeros((len(start), members.shape[1] + 1)).at[:, -1].set(start - rest)
    parts = pushed(system, starts, padded(impulses @ members, 1))
    return _reported(bound, system, places, parts, steady)


def _by_series(
    params: Params,
    bound: Bound,
    places: Int[Array, " name"],
    members: Float[Array, "series source"],
) -> Float[Array, "time column"]:
    system = from_period_zero(bound.system(params), len(bound.y))
    _, steady = _steady_path(params, bound, system)
    usual = (system.design @ steady[..., None])[..., 0] + system.obs_intercept
    distance = jnp.where(jnp.isnan(bound.y), 0.0, jnp.nan_to_num(bound.y) - usual)
    total, parts = smoothed_changes(system, bound.y, distance[..., None] * members)
    return _reported(bound, system, places, parts, total - parts.sum(axis=2))


def _reported(
    bound: Bound,
    system: StateSpace,
    places: Int[Array, " name"],
    parts: Float[Array, "time state source"],
    steady: Float[Array, "time state"],
) -> Float[Array, "time column"]:
    """The variables' parts. Those of a log share out the level's distance from its steady path."""
    loading, intercept = readout(bound.structure, system, places)
    parts, steady = loading @ parts, loading @ steady[..., None] + intercept[..., None]
    if bound.structure.log_variables:
        logs = in_logs(bound.structure, places)[:, None]
        level, gap = jnp.exp(logs * steady), logs * parts.sum(axis=2, keepdims=True)
        tiny = jnp.abs(gap) < 1e-8
        parts *= level * jnp.where(tiny, 1 + gap / 2, jnp.expm1(gap) / jnp.where(tiny, 1.0, gap))
        steady = jnp.where(logs, level, steady)
    return jnp.concatenate([parts, steady], axis=2).reshape(len(parts), -1)
