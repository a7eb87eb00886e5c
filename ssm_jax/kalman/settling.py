"""The two passes for constant matrices, which stop the covariance recursions once they converge.

Steps go in rounds of three, so that quarterly data in a monthly model repeat from round to round.
A round that starts from the last one's covariance, with the same data missing, reuses its gains.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from ssm_jax.kalman import recursions
from ssm_jax.kalman.recursions import Backward, Belief, Forward, essentials
from ssm_jax.kalman.steps import Steps, with_columns

ROUND = 3


@jax.custom_jvp
def forward(steps: Steps, start: Belief) -> Forward:
    """`recursions.forward`, for a whole number of rounds."""
    r = steps.observed.shape[1]

    def play(carry: tuple, rows: tuple) -> tuple:
        prior, last, last_observed, settled = carry
        offset, observed = rows

        def in_full() -> tuple:
            seen = recursions.forward(steps._replace(offset=offset, observed=observed), prior)
            after = Belief(seen.mean[-1], seen.cov[-1], seen.gross[-1])
            informative = (jnp.diagonal(seen.whitener, axis1=1, axis2=2) > 0) == observed
            unchanged = _same(after.cov, prior.cov, jnp.diag(seen.joint_cov[-1])[r:])
            return after, essentials(seen), unchanged & informative.all()

        def move(mean: Array, inputs: tuple) -> tuple[Array, tuple]:
            offset, whitener, gain = inputs
            joint = steps.loading @ mean + offset
            innovation = -whitener @ joint[:r]
            return joint[r:] + gain.T @ innovation, (mean, innovation)

        def means_alone() -> tuple:
            mean, (means, innovation) = lax.scan(
                move, prior.mean, (offset, last.whitener, last.gain)
            )
            return (
                prior._replace(mean=mean),
                last._replace(prior_mean=means, innovation=innovation),
                True,
            )

        after, seen, settled = lax.cond(
            settled & (observed == last_observed).all(), means_alone, in_full
        )
        return (after, seen, observed, settled), seen

    rows = _in_rounds((with_columns(steps, start.mean.shape[1]).offset, steps.observed))
    shapes = jax.eval_shape(_plain_forward, steps, start)
    blank = jax.tree.map(lambda x: jnp.zeros((ROUND, *x.shape[1:]), x.dtype), shapes)
    return _in_steps(lax.scan(play, (start, blank, rows[1][0], False), rows)[1])


@jax.custom_jvp
def backward(
    steps: Steps, filtered: Forward, innovation: Float[Array, "time reading column"]
) -> Backward:
    """`recursions.backward`, for a whole number of rounds."""
    joint, states = steps.loading.shape[-2:]

    def play(carry: tuple, rows: tuple) -> tuple[tuple, list]:
        (score, information), last, totals, settled = carry
        seen, innovation, like_the_next = rows

        def in_full() -> tuple:
            back = recursions.backward(steps, seen, innovation, (score, information))
            handed = back.information[0]
            unchanged = _same(handed, information, jnp.diag(handed))
            return back.joint_score, back.score, handed, back.totals, unchanged

        def move(score: Array, inputs: tuple) -> tuple[Array, tuple]:
            whitener, gain, innovation = inputs
            joint_score = jnp.vstack([whitener.T @ (innovation - gain @ score), score])
            score = steps.loading.T @ joint_score
            return score, (joint_score, score)

        def scores_alone() -> tuple:
            scores = lax.scan(move, score, (seen.whitener, seen.gain, innovation), reverse=True)[1]
            return *scores, information, last, True

        *scores, handed, own, settled = lax.cond(settled & like_the_next, scores_alone, in_full)
        return ((scores[1][0], handed), own, jax.tree.map(jnp.add, totals, own), settled), scores

    seen = _in_rounds(filtered)
    alike = [
        (x == jnp.roll(x, -1, 0)).all(axis=(1, 2, 3))
        for x in (seen.whitener, seen.gain, seen.prior_cov)
    ]
    later = jnp.zeros((states, innovation.shape[2])), jnp.zeros((states, states))
    zeros = jnp.zeros((joint, joint)), jnp.zeros((joint, states))
    rows = seen, _in_rounds(innovation), jnp.all(jnp.array(alike), axis=0)
    ((_, first), _, totals, _), scores = lax.scan(
        play, (later, zeros, zeros, False), rows, reverse=True
    )
    joint_score, score = _in_steps(scores)
    return Backward(joint_score, None, score, first[None], None, totals)  # type: ignore[arg-type]


def _plain_forward(steps: Steps, start: Belief) -> Forward:
    return essentials(recursions.forward(steps, start))


def _plain_backward(steps: Steps, filtered: Forward, innovation: Array) -> Backward:
    back = recursions.backward(steps, filtered, innovation)
    unused: dict = {"joint_information": None, "loading_information": None}
    return back._replace(information=back.information[:1], **unused)


# A covariance may have converged while its derivative has not, so Hessians take no shortcut.
forward.defjvp(lambda primals, tangents: jax.jvp(_plain_forward, primals, tangents))
backward.defjvp(lambda primals, tangents: jax.jvp(_plain_backward, primals, tangents))


def _same(new: Array, old: Array, variances: Array) -> Bool[Array, ""]:
    size = jnp.sqrt(jnp.abs(variances))
    return (jnp.abs(new - old) <= 500 * jnp.finfo(new.dtype).eps * jnp.outer(size, size)).all()


def _in_rounds(tree: Any) -> Any:
    return jax.tree.map(lambda x: x.reshape(-1, ROUND, *x.shape[1:]), tree)


def _in_steps(tree: Any) -> Any:
    return jax.tree.map(lambda x: lax.collapse(x, 0, 2), tree)
