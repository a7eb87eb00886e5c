"""Meet conditions with chosen shocks.

Each condition gets the least move of the chosen shocks that raises it by one and leaves the other
conditions alone. How much of that move happens is a constant state with a diffuse prior, so the
ordinary smoother gives that state whatever value it takes, and no other shock has to help.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from ssm_jax.analyze.dynamics.arrays import propagate
from ssm_jax.analyze.judgment.arrays import Imposed
from ssm_jax.analyze.widening import padded, plus, widened
from ssm_jax.kalman import Initial, StateSpace
from ssm_jax.kalman.system import first_row, over_time
from ssm_jax.solve.inverse import invert


class Moves(NamedTuple):
    # How each shock, or the news of it, moves the state for a unit rise in each condition.
    impulses: Float[Array, "time state shock condition"]
    # The covariance of the conditions under the chosen shocks; singular if some are out of reach.
    reach: Float[Array, "condition condition"]
    # What its diagonal would be if each condition read the state that those shocks move most.
    gross_reach: Float[Array, " condition"]


def least_moves(
    system: StateSpace,
    imposed: Imposed,
    anticipation: Float[Array, "horizon state shock"] | None,
    variance: Float[Array, "*time shock"],
) -> Moves:
    """`system` holds the tunes' readings. Shocks move in proportion to `variance`."""
    conditions = imposed.conditions
    assert conditions is not None
    count, periods, _ = conditions.free.shape
    design = over_time(system, "design", periods)[:, -len(imposed.read) :]
    weights = design[conditions.row, conditions.column]

    def impulses(shocks: Array, announced: Array) -> Float[Array, "time state shock"]:
        if imposed.ties is not None:
            shocks = jnp.einsum("tkl,tl->tk", imposed.ties, shocks)
        direct = system.shock_loading * shocks[:, None]
        if anticipation is None:
            return direct
        time = np.arange(periods)
        coming = padded(shocks, len(anticipation), 0)[
            time[:, None] + 1 + np.arange(len(anticipation))
        ]
        known = jnp.where((time >= announced)[:, None, None], coming, 0.0)
        return direct + jnp.einsum("hsk,thk->tsk", anticipation, known)

    def effects(impulses: Array) -> Float[Array, " condition"]:
        states = pushed(system, jnp.zeros(impulses.shape[1]), impulses.sum(axis=2))
        return jnp.sum(weights * states[conditions.row], axis=1)

    def move(own: Array, free: Array, announced: Array) -> tuple[Array, Array]:
        slope = jax.grad(lambda e: own @ effects(impulses(e, announced)))(jnp.zeros(free.shape))
        # Shocks that the model has switched off can still be set by hand.
        size = free * jnp.where((free * variance).any(), variance, 1.0)
        gross = jnp.max(system.shock_loading**2 * size[:, None])
        return impulses(size * slope, announced), gross

    raw, gross = jax.vmap(move)(jnp.eye(count), conditions.free, conditions.announced)
    reach = jax.vmap(effects)(raw)
    inverse, regular = invert(reach)
    unit = jnp.where(regular, jnp.einsum("cd,dtsk->tskc", inverse, raw), jnp.nan)
    return Moves(unit, reach, gross * jnp.sum(weights**2, axis=1))


def with_moves(system: StateSpace, moves: Moves) -> StateSpace:
    count = len(moves.reach)
    system = widened(system, states=count)
    initial = system.initial
    assert initial is not None
    pushes = plus(padded(moves.impulses.sum(axis=2), count, 0), np.eye(count))
    # The diffuse limit ignores this variance; it tells the filter the conditions' units.
    cov = plus(initial.cov, lax.stop_gradient(jnp.abs(moves.reach) * np.eye(count)))
    diffuse = plus(padded(jnp.asarray(initial.diffuse), 0, count), np.eye(count))
    return system.replace(
        transition=plus(system.transition, pushes), initial=Initial(initial.mean, cov, diffuse)
    )


def pushed(
    system: StateSpace,
    start: Float[Array, "state *path"],
    impulses: Float[Array, "time state *path"],
) -> Float[Array, "time state *path"]:
    """The states that follow from `start` in period 0 under the system's transition alone."""
    first = first_row(system, "transition") @ start + impulses[0]
    return propagate(system.transition, first, len(impulses), impulses)
