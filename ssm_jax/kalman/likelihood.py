"""The exact log-likelihood, whose gradient is one backward pass."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from ssm_jax._compiling import jit
from ssm_jax.kalman import diffuse
from ssm_jax.kalman.filtering import kalman_filter
from ssm_jax.kalman.identification import reach, unidentified
from ssm_jax.kalman.initial import known_unit_roots, start_along
from ssm_jax.kalman.recursions import backward, forward, log_normaliser
from ssm_jax.kalman.steps import Steps, as_predictive_steps, as_steps, in_pairs, keep_states
from ssm_jax.kalman.system import StateSpace, checked, first_row, is_concrete
from ssm_jax.solve.unit_roots import is_stable

# Periods are joined until factoring their readings would cost more than the steps it saves.
# From 32 readings on OpenBLAS would also call in threads, at a loss.
_BLOCK_READINGS = 31
_BLOCK_PERIODS = 8


def log_likelihood(system: StateSpace, y: Float[ArrayLike, "time series"]) -> Float[Array, ""]:
    """The log density of `y`, in which NaN means missing.

    With a diffuse start this is Durbin and Koopman's diffuse likelihood: every observation counts
    in the 2π term. It is -inf if the system holds a NaN. Data that contradict what the model
    knows exactly raise a `DataError`, or give -inf inside `jit`.
    """
    y = checked(system, y)
    if system.initial is not None:
        value = started_log_likelihood(system, y)
    elif (roots := known_unit_roots(system)) is not None:
        value = started_log_likelihood(start_along(system, roots), y)
    else:
        value = _whatever_the_roots(system, y)
    if is_concrete(value) and not np.isfinite(value) and _all_finite(system):
        kalman_filter(system, y)  # raises, with the place
    return value


@partial(jit, static_argnames="needed")
def started_log_likelihood(
    system: StateSpace, y: Float[Array, "time series"], needed: tuple[int, ...] | None = None
) -> Float[Array, ""]:
    """The likelihood of a system with an initial state; only the states `needed` are filtered."""
    sound = _all_finite(system)
    system = jax.tree.map(lambda leaf: jnp.where(sound, leaf, 0.0), system)
    assert system.initial is not None
    steps = (as_predictive_steps if system.initial.period else as_steps)(system, y)
    mean, cov = diffuse.start(system)
    null = jnp.zeros((0, 0))
    if mean.shape[1] > 1:
        null = unidentified(reach(system, len(y)), steps.observed)
    if needed is not None:
        # Products, as the derivative of indexing is a slow scatter.
        pick = np.eye(len(cov))[list(needed)]
        steps, mean, cov = keep_states(steps, pick), pick @ mean, pick @ cov @ pick.T
    value = _log_density(_in_blocks(steps), mean, cov, null)
    return jnp.where(sound & jnp.isfinite(value), value, -jnp.inf)


@jit
def _whatever_the_roots(system: StateSpace, y: Array) -> Array:
    """Searching for unit roots is slow, so a stable system gets a branch without it."""
    transition = first_row(system, "transition")
    no_roots = jnp.zeros((len(transition), 0))
    stable = is_stable(transition)
    # Under `vmap` both branches run, and the idle one must not put NaN into the gradient.
    calmed = system.replace(transition=jnp.where(stable, system.transition, 0.0))
    return lax.cond(
        stable,
        lambda: started_log_likelihood(start_along(calmed, no_roots), y),
        lambda: started_log_likelihood(start_along(system, None), y),
    )


def _all_finite(system: StateSpace) -> Array:
    return jnp.isfinite(sum(jnp.sum(leaf) for leaf in jax.tree.leaves(system)))


def _in_blocks(steps: Steps) -> Steps:
    if steps.loading.ndim == 3 or steps.cov.ndim == 3:
        return steps
    series = steps.observed.shape[1]
    most = min(_BLOCK_READINGS, _BLOCK_PERIODS * series)
    while 2 * steps.observed.shape[1] <= most and len(steps.observed) > 4:
        steps = in_pairs(steps)
    return steps


@jax.custom_jvp
def _log_density(steps: Steps, mean: Array, cov: Array, null: Array) -> Array:
    filtered = forward(steps, mean, cov)
    return log_normaliser(filtered).sum() + diffuse.estimate(filtered.innovation, null).log_density


@_log_density.defjvp
def _log_density_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """The adjoint. It is written in JAX, so it can be differentiated again."""
    steps, mean, cov, null = primals
    filtered = forward(steps, mean, cov)
    delta = diffuse.estimate(filtered.innovation, null)
    scores = backward(steps, filtered, delta.applied(filtered.innovation))
    smoothed = delta.applied(filtered.prior_mean) + filtered.prior_cov @ scores.score

    def pulled(matrix: Array, columns: Array, by_period: Array, total: Array) -> Array:
        """A matrix that does not vary gets the sum over time, as one large product."""
        if matrix.ndim == 3:
            return scores.joint_score @ columns.mT - by_period
        return jnp.einsum("tjc,tkc->jk", scores.joint_score, columns) - total

    by_noise = pulled(steps.cov, scores.joint_score, scores.joint_information, scores.totals[0])
    by_loading = pulled(steps.loading, smoothed, scores.loading_information, scores.totals[1])
    first = scores.score[0]

    d_steps, d_mean, d_cov, _ = tangents
    tangent = (
        jnp.vdot(by_loading, d_steps.loading)
        + jnp.vdot(by_noise / 2, d_steps.cov)
        + jnp.vdot(scores.joint_score[..., :1], d_steps.offset)
        + jnp.vdot(first, delta.applied(d_mean))
        + jnp.vdot((first @ first.T - scores.information[0]) / 2, d_cov)
    )
    return log_normaliser(filtered).sum() + delta.log_density, tangent
