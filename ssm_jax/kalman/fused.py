"""The likelihood's two passes for a small system on a CPU, each compiled as one kernel.

With a dozen states, launching an operation costs more than its arithmetic. XLA can fuse a whole
loop if it calls no library, so products are written as sums here, and readings are taken in turn.
The request to fuse is experimental: the results are the same without it.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ssm_jax.kalman.factors import whiten_in_turn
from ssm_jax.kalman.kernel import one_kernel
from ssm_jax.kalman.recursions import Backward, Belief, Forward, advance, essentials, retreat
from ssm_jax.kalman.steps import Steps, with_columns

# XLA hands a product of 4,096 terms to a library, and then fails to fuse.
_MOST_TERMS = 3500


def suits(steps: Steps, start: Belief) -> bool:
    """Whether these constant steps are of a size to fuse, and the device is a CPU.

    Stay inside these limits. The very smallest loops XLA fuses or removes by itself, and it
    must not do so inside a kernel: hence the least size, and no inner loop over the readings.
    """
    (periods, readings), (states, columns) = steps.observed.shape, start.mean.shape
    small = readings <= 6 and (readings + states) ** 2 * (states + columns) <= _MOST_TERMS
    return small and states >= 4 and periods >= 8 and jax.default_backend() == "cpu"


def _dot(left: Array, right: Array) -> Array:
    return jnp.sum(left[:, :, None] * right, axis=1)


def forward(steps: Steps, start: Belief) -> Forward:
    return one_kernel(_forward, steps, start)


def backward(
    steps: Steps, filtered: Forward, innovation: Float[Array, "time reading column"]
) -> Backward:
    rows = filtered.whitener, filtered.gain, innovation, filtered.prior_cov
    return one_kernel(_backward, steps.loading, *rows)


def _forward(steps: Steps, start: Belief) -> Forward:
    def step(prior: Belief, row: tuple) -> tuple[Belief, Forward]:
        seen = advance(prior, Steps(steps.loading, steps.cov, *row), _dot, whiten)
        return Belief(seen.mean, seen.cov, seen.gross), essentials(seen)

    whiten = partial(whiten_in_turn, unroll=True)
    offset = with_columns(steps, start.mean.shape[1]).offset
    return lax.scan(step, start, (offset, steps.observed))[1]


def _backward(loading: Array, *rows: Array) -> Backward:
    joint, states = loading.shape

    def step(carry: tuple, row: tuple) -> tuple[tuple, tuple]:
        (later, totals), (whitener, gain, innovation, prior_cov) = carry, row
        seen = retreat(later, loading, whitener.T, gain, innovation, prior_cov, _dot)
        totals = totals[0] + seen.joint_information, totals[1] + seen.loading_information
        return ((seen.score, seen.information), totals), (seen.joint_score, seen.score)

    later = jnp.zeros((states, rows[2].shape[2])), jnp.zeros((states, states))
    start = later, (jnp.zeros((joint, joint)), jnp.zeros((joint, states)))
    ((_, first), totals), (joint_score, score) = lax.scan(step, start, rows, reverse=True)
    return Backward(joint_score, None, score, first[None], None, totals)  # type: ignore[arg-type]
