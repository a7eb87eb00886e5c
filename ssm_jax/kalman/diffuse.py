"""The exact diffuse start (de Jong 1991).

With x[0] = mean + A δ + noise, the innovations are linear in δ, so the limit of an ever wider
prior on δ is generalised least squares. Directions that the data never see get δ = 0.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

from ssm_jax.kalman.recursions import Belief
from ssm_jax.kalman.steps import symmetric
from ssm_jax.kalman.system import StateSpace, first_row


class Estimate(NamedTuple):
    """δ ~ N(mean, spread spread') for each set of data, and what that does to the likelihood."""

    mean: Float[Array, "*time root data"]
    spread: Float[Array, "*time root root"]
    log_density: Float[Array, "*time"]

    def applied(self, columns: Float[Array, "*time row column"]) -> Array:
        """The data's columns at the estimate, then columns whose squares add its uncertainty."""
        if not self.spread.size:
            return columns
        data, diffuse = jnp.split(columns, [self.mean.shape[-1]], axis=-1)
        return jnp.concatenate([data + diffuse @ self.mean, diffuse @ self.spread], axis=-1)


def start(system: StateSpace, sets: int = 1) -> Belief:
    """The filter's start, whose mean has a column for each set of data and each direction.

    Adding any finite variance along a diffuse direction leaves the limit as it is, and keeps the
    innovation covariance invertible when a reading has no noise.
    """
    assert system.initial is not None
    mean, cov = jnp.asarray(system.initial.mean), system.initial.cov
    directions = jnp.asarray(system.initial.diffuse)
    if directions.size:
        cov = cov + directions * _modest_variance(lax.stop_gradient(system)) @ directions.T
    columns = jnp.hstack([jnp.tile(mean[:, None], sets), directions])
    return Belief(columns, symmetric(cov), lax.stop_gradient(jnp.diag(cov)))


def estimate(
    innovation: Float[Array, "time reading column"], null: Float[Array, "root root"]
) -> Estimate:
    """Estimate δ from all the whitened innovations; `null` projects on what they cannot see."""
    if not null.size:
        return _nothing_diffuse(innovation, jnp.sum(innovation[..., 0] ** 2))
    rough, weight = _rough_estimate(innovation, null)
    rows = rough.applied(innovation.reshape(-1, innovation.shape[2]))
    return _refine(rough, weight, null, *_moments(rows, len(null)))


def estimate_so_far(
    innovation: Float[Array, "time reading column"], null: Float[Array, "time root root"]
) -> Estimate:
    """The same from the innovations up to each period."""
    if not null.size:
        return _nothing_diffuse(innovation, jnp.cumsum(jnp.sum(innovation[..., 0] ** 2, axis=1)))
    rough, weight = _rough_estimate(innovation, null[-1])
    moments = jax.vmap(_moments, (0, None))(rough.applied(innovation), null.shape[1])
    totals = [jnp.cumsum(moment, axis=0) for moment in moments]
    return jax.vmap(_refine, (None, None, 0, 0, 0))(rough, weight, null, *totals)


def _nothing_diffuse(innovation: Array, squares: Array) -> Estimate:
    time = squares.shape
    return Estimate(
        jnp.zeros((*time, 0, innovation.shape[2])), jnp.zeros((*time, 0, 0)), -squares / 2
    )


def _moments(rows: Array, roots: int) -> tuple[Array, Array]:
    return rows[:, -roots:].T @ rows, rows[:, 0] @ rows[:, 0]


def _rough_estimate(innovation: Array, null: Array) -> tuple[Estimate, Array]:
    """A constant change of variables after which sums of squares lose no digits.

    Without it they cancel when a level is far larger than its noise. `weight` is that of the
    made-up readings that hold the unidentified directions at zero.
    """
    rows, null = lax.stop_gradient((innovation.reshape(-1, innovation.shape[2]), null))
    data, effect = rows[:, : -len(null)], rows[:, -len(null) :]
    weight = jnp.where(jnp.trace(null) < len(null) - 0.5, jnp.abs(effect).max(), 1.0)
    factor = jnp.linalg.qr(jnp.vstack([effect, weight * null]), mode="r")
    spread = solve_triangular(factor, jnp.eye(len(null)))
    log_density = -jnp.log(jnp.abs(jnp.diag(factor))).sum()
    return Estimate(-spread @ ((effect @ spread).T @ data), spread, log_density), weight


def _refine(rough: Estimate, weight: Array, null: Array, cross: Array, squares: Array) -> Estimate:
    roots = len(null)
    held_cross, held_squares = _moments(weight * null @ jnp.hstack(rough[:2]), roots)
    score, gram = jnp.split(cross + held_cross, [cross.shape[1] - roots], axis=1)
    factor = jnp.linalg.cholesky(gram)
    inverse = solve_triangular(factor, jnp.eye(roots), lower=True)
    explained, spread = inverse @ score, rough.spread @ inverse.T
    log_density = (
        rough.log_density
        - jnp.log(jnp.diag(factor)).sum()
        + jnp.round(jnp.trace(null)) * jnp.log(weight)
        - (squares + held_squares - explained[:, 0] @ explained[:, 0]) / 2
    )
    return Estimate(rough.mean - spread @ explained, spread - null @ spread, log_density)


def _modest_variance(system: StateSpace) -> Float[Array, " root"]:
    """For each direction, a variance in the system's own units that swamps no state or reading."""
    assert system.initial is not None
    transition, loading = first_row(system, "transition"), first_row(system, "shock_loading")
    variance = jnp.sum(loading @ first_row(system, "shock_cov") * loading, axis=1)
    variance += transition**2 @ variance + jnp.diag(system.initial.cov)
    weights = jnp.square(system.design).reshape(-1, *system.design.shape[-2:]).mean(axis=0)
    reading_variance = weights @ variance + jnp.diag(first_row(system, "noise_cov"))

    squares = jnp.asarray(system.initial.diffuse) ** 2
    variances = jnp.concatenate([variance, reading_variance])[:, None]
    shares = jnp.where(variances > 0, jnp.vstack([squares, weights @ squares]) / variances, 0.0)
    return 1 / jnp.where(shares.any(axis=0), shares.sum(axis=0), 1.0)
