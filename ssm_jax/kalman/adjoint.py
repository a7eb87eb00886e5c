"""The log density of some steps, whose gradient is one backward pass."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ssm_jax.kalman import diffuse, fused, settling
from ssm_jax.kalman.methods import PASSES
from ssm_jax.kalman.recursions import (
    Backward,
    Belief,
    Forward,
    Later,
    backward,
    forward,
    log_normaliser,
)
from ssm_jax.kalman.steps import Steps, padded, split_in_time

# Past this many bytes of stored covariances, the backward pass computes them again instead.
_MEMORY = 2**29
_PASSES: dict[str, tuple[Callable, Callable]] = PASSES | {
    "fused": (fused.forward, fused.backward),
    "settling": (settling.forward, settling.backward),
}


class _Gradient(NamedTuple):
    loading: Float[Array, "*time joint state"]
    cov: Float[Array, "*time joint joint"]
    offset: Float[Array, "time joint 1"]


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def log_density(
    method: str, steps: Steps, start: Belief, null: Float[Array, "root root"]
) -> Float[Array, ""]:
    """`null` projects on the diffuse directions that the readings never see.

    `method` names one of `_PASSES`.
    """
    filtered = _PASSES[method][0](steps, start)
    return log_normaliser(filtered).sum() + diffuse.estimate(filtered.innovation, null).log_density


@log_density.defjvp
def _log_density_jvp(method: str, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """Written in JAX, so that it can be differentiated again."""
    steps, start, _ = primals
    constant = steps.loading.ndim == steps.cov.ndim == 2
    if (
        method in ("sequential", "settling")
        and constant
        and len(steps.observed) * start.cov.nbytes > _MEMORY
    ):
        value, delta, gradient, (score, information) = _in_segments(*primals)
    else:
        value, delta, gradient, (score, information) = _at_once(method, *primals)
    d_steps, d_start, _ = tangents
    return value + delta.log_density, (
        jnp.vdot(gradient.loading, d_steps.loading)
        + jnp.vdot(gradient.cov, d_steps.cov)
        + jnp.vdot(gradient.offset, d_steps.offset)
        + jnp.vdot(score, delta.applied(d_start.mean))
        + jnp.vdot((score @ score.T - information) / 2, d_start.cov)
    )


def _at_once(
    method: str, steps: Steps, start: Belief, null: Array
) -> tuple[Array, diffuse.Estimate, _Gradient, Later]:
    forward, backward = _PASSES[method]
    filtered = forward(steps, start)
    delta = diffuse.estimate(filtered.innovation, null)
    scores = backward(steps, filtered, delta.applied(filtered.innovation))
    gradient = _gradient(steps, filtered, delta, scores)
    return log_normaliser(filtered).sum(), delta, gradient, (scores.score[0], scores.information[0])


def _in_segments(
    steps: Steps, start: Belief, null: Array
) -> tuple[Array, diffuse.Estimate, _Gradient, Later]:
    """The same from √n checkpoints, for the price of a second forward pass."""
    periods = len(steps.observed)
    length = math.isqrt(periods) + 1

    def ahead(prior: Belief, rows: dict) -> tuple[Belief, tuple]:
        seen = forward(steps._replace(**rows), prior)
        after = Belief(seen.mean[-1], seen.cov[-1], seen.gross[-1])
        return after, (prior, seen.innovation, log_normaliser(seen))

    def back(later: Later, inputs: tuple) -> tuple[Later, _Gradient]:
        segment = steps._replace(**inputs[1])
        seen = forward(segment, inputs[0])
        scores = backward(segment, seen, delta.applied(seen.innovation), later)
        return (scores.score[0], scores.information[0]), _gradient(segment, seen, delta, scores)

    _, varying = split_in_time(padded(steps, length))
    rows = jax.tree.map(lambda x: x.reshape(-1, length, *x.shape[1:]), varying)
    checkpoints, innovation, normaliser = lax.scan(ahead, start, rows)[1]
    delta = diffuse.estimate(lax.collapse(innovation, 0, 2), null)
    nothing = jnp.zeros_like(start.mean), jnp.zeros_like(start.cov)
    first, parts = lax.scan(back, nothing, (checkpoints, rows), reverse=True)
    offset = lax.collapse(parts.offset, 0, 2)[:periods]
    return normaliser.sum(), delta, _Gradient(parts.loading.sum(0), parts.cov.sum(0), offset), first


def _gradient(
    steps: Steps, filtered: Forward, delta: diffuse.Estimate, scores: Backward
) -> _Gradient:
    assert scores.totals is not None
    smoothed = delta.applied(filtered.prior_mean) + filtered.prior_cov @ scores.score

    def pulled(matrix: Array, columns: Array, by_period: Array, total: Array) -> Array:
        """A matrix that does not vary gets the sum over time, as one large product."""
        if matrix.ndim == 3:
            return scores.joint_score @ columns.mT - by_period
        return jnp.einsum("tjc,tkc->jk", scores.joint_score, columns) - total

    return _Gradient(
        loading=pulled(steps.loading, smoothed, scores.loading_information, scores.totals[1]),
        cov=pulled(steps.cov, scores.joint_score, scores.joint_information, scores.totals[0]) / 2,
        offset=scores.joint_score[..., :1],
    )
