"""Which diffuse directions the data pin down.

That depends on the design, the transition and the pattern of missing data, but on no variance.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from ssm_jax.kalman.system import StateSpace, varies

# An effect this small beside the terms that cancelled to give it is rounding error.
_ROUNDING = 1e-9
_STRIDE = 16


class Reach(NamedTuple):
    """Where each diffuse direction leads, with no shocks and no filtering."""

    state: Float[Array, "time state root"]
    reading: Float[Array, "time series root"]
    # The same before cancellation: what rounding error is measured against.
    gross_state: Float[Array, "time 1 root"]
    gross_reading: Float[Array, "time series root"]


def reach(system: StateSpace, periods: int) -> Reach:
    assert system.initial is not None
    start = jnp.asarray(system.initial.diffuse)
    if varies(system, "transition"):
        moves = jnp.roll(system.transition, -system.initial.period, axis=0)
        path = lax.scan(lambda now, move: (move @ now,) * 2, start, moves)[1]
    else:
        path = _powers_times(jnp.asarray(system.transition), start, periods)
    state = jnp.concatenate([start[None], path[:-1]]) if system.initial.period else path
    fixed, design = lax.stop_gradient((state, system.design))
    gross = jnp.maximum(jnp.abs(fixed).max(axis=1, keepdims=True), jnp.abs(start).max(axis=0))
    gross = lax.stop_gradient(gross)
    read = "tis,tsq->tiq" if varies(system, "design") else "is,tsq->tiq"
    # An exact zero carries no rounding error, so regressors of any size can share a reading.
    gross_reading = jnp.einsum(read, jnp.abs(design), (fixed != 0) * gross)
    return Reach(state, jnp.einsum(read, system.design, state), gross, gross_reading)


def unidentified(paths: Reach, observed: Bool[Array, "time series"]) -> Float[Array, "root root"]:
    """The orthogonal projector on the directions that no reading sees."""
    rows, units = _scaled_rows(paths, observed)
    rows = rows.reshape(-1, len(units))
    factor = jnp.linalg.qr(lax.stop_gradient(rows), mode="r")
    return _in_units(_with_derivative(rows.T @ rows, _null_projector(factor)), units)


def unidentified_so_far(
    paths: Reach, observed: Bool[Array, "time series"]
) -> Float[Array, "time root root"]:
    """The same for the readings up to each period."""
    rows, units = _scaled_rows(paths, observed)

    def absorb(factor: Array, new: Array) -> tuple[Array, Array]:
        factor = jnp.linalg.qr(jnp.vstack([factor, new]), mode="r")
        return factor, factor

    factors = lax.scan(absorb, jnp.zeros((len(units),) * 2), lax.stop_gradient(rows))[1]
    grams = jnp.cumsum(rows.mT @ rows, axis=0)
    return jax.vmap(lambda g, f: _in_units(_with_derivative(g, _null_projector(f)), units))(
        grams, factors
    )


def still_diffuse(
    paths: Reach, null: Float[Array, "*time root root"]
) -> tuple[Bool[Array, "time state"], Bool[Array, "time series"]]:
    """Which states, and which readings, move with a direction that is not identified."""

    def moves(effect: Array, gross: Array) -> Array:
        rounding = _ROUNDING * jnp.abs(gross @ (jnp.abs(null) > _ROUNDING)).max(axis=2)
        return jnp.abs(effect @ null).max(axis=2) > 10 * rounding + 1e-13 * gross.max(axis=2)

    return moves(paths.state, paths.gross_state), moves(paths.reading, paths.gross_reading)


def _powers_times(transition: Array, start: Array, periods: int) -> Float[Array, "time state root"]:
    """T @ start, T² @ start, ..., a stride of periods at a time."""
    states, roots = start.shape
    first = lax.scan(lambda now, _: (transition @ now,) * 2, start, length=_STRIDE)[1]
    leap = jnp.linalg.matrix_power(transition, _STRIDE)
    wide = first.swapaxes(0, 1).reshape(states, -1)
    strides = lax.scan(lambda now, _: (leap @ now, now), wide, length=-(-periods // _STRIDE))[1]
    return (
        strides.reshape(-1, states, _STRIDE, roots)
        .swapaxes(1, 2)
        .reshape(-1, states, roots)[:periods]
    )


def _scaled_rows(paths: Reach, observed: Array) -> tuple[Array, Array]:
    """The observed effects, freed of the units of each series and then of each direction."""

    def inverse(size: Array) -> Array:
        return 1 / jnp.where(size > 0, size, 1.0)

    weight = observed[..., None] * inverse(paths.gross_reading.max(axis=2, keepdims=True))
    units = inverse((weight * paths.gross_reading).max(axis=(0, 1)))
    return paths.reading * weight * units, units


def _null_projector(factor: Array) -> Array:
    size = factor.shape[1]
    _, values, vectors = jnp.linalg.svd(jnp.pad(factor, ((0, size - len(factor)), (0, 0))))
    return (vectors.T * (values <= _ROUNDING)) @ vectors


def _in_units(projector: Array, units: Array) -> Array:
    """The orthogonal projector on the same subspace, before its axes were rescaled."""
    values, vectors = jnp.linalg.eigh(lax.stop_gradient(projector))
    basis = units[:, None] * (projector @ (vectors * (values > 0.5)))
    return basis @ jnp.linalg.solve(basis.T @ basis + jnp.diag(values <= 0.5), basis.T)


@jax.custom_jvp
def _with_derivative(gram: Array, projector: Array) -> Array:
    """`projector`, made to move with the matrix whose null space it spans."""
    return projector


@_with_derivative.defjvp
def _null_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    projector = _with_derivative(*primals)
    rest = jnp.eye(len(projector)) - projector
    tilt = -jnp.linalg.solve(primals[0] + projector, rest @ tangents[0] @ projector)
    return projector, tilt + tilt.T
