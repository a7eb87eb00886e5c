"""The two passes as associative scans, of depth log n (Särkkä and García-Fernández 2021).

A scan finds what goes into every step; then all the steps are taken at once, by the same algebra
as in the sequential filter.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ssm_jax.kalman import recursions
from ssm_jax.kalman.recursions import (
    Backward,
    Belief,
    Forward,
    Later,
    advance,
    from_later,
    retreat_at_once,
)
from ssm_jax.kalman.steps import Steps, split_in_time, symmetric, with_columns


class _Span(NamedTuple):
    """Several steps, given the state x before them.

    The state after them is N(loading x + mean, cov), and their readings have the log density
    score' x - x' information x / 2, up to a constant.
    """

    loading: Float[Array, "span state state"]
    mean: Float[Array, "span state column"]
    cov: Float[Array, "span state state"]
    score: Float[Array, "span state column"]
    information: Float[Array, "span state state"]


def forward(steps: Steps, start: Belief) -> Forward:
    """`recursions.forward`, which also takes over if a reading repeats an earlier period's."""
    periods, (states, columns) = len(steps.observed), start.mean.shape
    # Without measurement noise, a reading given the state before may have no variance, and so no
    # finite information. So every span starts with this variance, and takes it off at its end.
    noise = jnp.diagonal(steps.cov, axis1=-2, axis2=-1)[..., -states:].reshape(-1, states).mean(0)
    loan = lax.stop_gradient(jnp.where(noise > 0, noise, start.gross))

    first = Belief(jnp.pad(start.mean, ((0, 0), (0, states))), start.cov, start.gross)
    rest = Belief(jnp.eye(states, columns + states, columns), jnp.diag(loan), loan)
    alone = _advance_all(steps, _first_then(first, jax.tree.map(lambda x: x[None], rest), periods))
    error, effect = jnp.split(alone.innovation, [columns], axis=2)
    mean, loading = jnp.split(alone.mean, [columns], axis=2)
    spans = _Span(loading, mean, alone.cov - rest.cov, -effect.mT @ error, effect.mT @ effect)
    so_far = lax.associative_scan(_join, spans)

    gross = jnp.diagonal(so_far.cov, axis1=1, axis2=2) + 2 * loan
    after = Belief(so_far.mean, so_far.cov + rest.cov, lax.stop_gradient(gross))
    seen = _advance_all(steps, _first_then(start, jax.tree.map(lambda x: x[:-1], after), periods))
    spread = jnp.sqrt(gross)[..., None]
    size = spread + jnp.abs(seen.mean).max(axis=(0, 1))
    agree = (jnp.abs(seen.mean - after.mean) <= 1e-9 * size).all()
    agree &= (jnp.abs(seen.cov - after.cov) <= 1e-9 * spread * spread.mT).all()
    return lax.cond(agree, lambda: seen, lambda: recursions.forward(steps, start))


def backward(
    steps: Steps, filtered: Forward, innovation: Float[Array, "time reading column"]
) -> Backward:
    """`recursions.backward`. Its recursions are linear, so their steps simply compose."""

    def join(late: tuple, early: tuple) -> tuple:
        back = early[0].mT
        return late[0] @ early[0], early[1] + back @ late[1], early[2] + back @ late[2] @ early[0]

    def hand_back(*own: Array) -> Later:
        _, score, information = lax.associative_scan(join, own, reverse=True)
        return from_later(score), from_later(information)

    return retreat_at_once(steps, filtered, innovation, hand_back)


def _first_then(first: Belief, rest: Belief, periods: int) -> Belief:
    def stacked(head: Array, tail: Array) -> Array:
        return jnp.concatenate([head[None], jnp.broadcast_to(tail, (periods - 1, *head.shape))])

    return jax.tree.map(stacked, first, rest)


def _advance_all(steps: Steps, priors: Belief) -> Forward:
    constant, varying = split_in_time(with_columns(steps, priors.mean.shape[2]))
    return jax.vmap(lambda prior, row: advance(prior, Steps(**constant, **row)))(priors, varying)


def _join(early: _Span, late: _Span) -> _Span:
    shrink = jnp.linalg.inv(jnp.eye(early.cov.shape[-1]) + early.cov @ late.information)
    onward, back = late.loading @ shrink, (shrink @ early.loading).mT
    return _Span(
        loading=onward @ early.loading,
        mean=onward @ (early.mean + early.cov @ late.score) + late.mean,
        cov=symmetric(onward @ early.cov @ late.loading.mT) + late.cov,
        score=back @ (late.score - late.information @ early.mean) + early.score,
        information=symmetric(back @ late.information @ early.loading) + early.information,
    )
