"""The two scans behind everything: forward through the steps, and back.

Means have several columns that share one covariance: first the sets of data, then one for each
diffuse direction, which sees no data and no intercept (de Jong 1991).
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from ssm_jax.kalman.factors import whiten
from ssm_jax.kalman.steps import Steps, symmetric


class Forward(NamedTuple):
    """What each step of the filter saw. Whatever a caller leaves unused is compiled away."""

    prior_mean: Float[Array, "time state column"]
    prior_cov: Float[Array, "time state state"]
    joint_mean: Float[Array, "time joint column"]
    joint_cov: Float[Array, "time joint joint"]
    mean: Float[Array, "time state column"]
    cov: Float[Array, "time state state"]
    whitener: Float[Array, "time reading reading"]
    # The whitened innovations, and their covariance with the state.
    innovation: Float[Array, "time reading column"]
    gain: Float[Array, "time reading state"]
    conflict: Bool[Array, "time reading"]


class Backward(NamedTuple):
    """Minus the first and second derivatives of the innovations' half sum of squares.

    They are taken with respect to the joint mean of a step, and to the state before it. The
    latter pair are Durbin and Koopman's r and N.
    """

    joint_score: Float[Array, "time joint column"]
    joint_information: Float[Array, "time joint joint"]
    score: Float[Array, "time state column"]
    information: Float[Array, "time state state"]
    # joint_information @ loading @ prior_cov: how the information bears on the loading.
    loading_information: Float[Array, "time joint state"]
    # The sums over time of joint_information and of loading_information.
    totals: tuple[Float[Array, "joint joint"], Float[Array, "joint state"]]


def _if_varying(matrix: Array) -> Array | None:
    return matrix if matrix.ndim == 3 else None


def forward(
    steps: Steps, mean: Float[Array, "state column"], cov: Float[Array, "state state"]
) -> Forward:
    """Predict readings and state together, then condition the state on the readings."""
    r, states = steps.observed.shape[1], len(cov)

    def step(carry: tuple, inputs: tuple) -> tuple:
        mean, cov, gross = carry
        loading, noise, offset, observed = inputs
        loading = steps.loading if loading is None else loading
        noise = steps.cov if noise is None else noise

        moved = loading @ jnp.hstack([cov, mean])
        joint_cov = moved[:, :states] @ loading.T + noise
        joint_mean = moved[:, states:] + offset

        gross_variance = jnp.sum(loading[:r] ** 2 * gross, axis=1) + jnp.diag(noise)[:r]
        gross_error = jnp.abs(moved[:r, states]) + jnp.abs(offset[:r, 0])
        whitener, conflict = whiten(
            joint_cov[:r, :r], observed, gross_variance, joint_mean[:r, 0], gross_error
        )
        white = whitener @ jnp.hstack([joint_cov[:r, r:], -joint_mean[:r]])
        gain, innovation = white[:, :states], white[:, states:]
        # gain.T again: on a CPU a transposed left factor costs more than this product does.
        update = (joint_cov[r:, :r] @ whitener.T) @ white
        next_mean = joint_mean[r:] + update[:, states:]
        # Rounding breaks symmetry, and the error can grow along the sample.
        next_cov = symmetric(joint_cov[r:, r:] - update[:, :states])
        # A state that gets no new noise keeps the rounding error of its largest variance so far.
        next_gross = jnp.maximum(jnp.diag(joint_cov)[r:], gross * (jnp.diag(noise)[r:] == 0))

        seen = (mean, cov, joint_mean, joint_cov, next_mean, next_cov)
        record = Forward(*seen, whitener, innovation, gain, conflict)
        return (next_mean, next_cov, lax.stop_gradient(next_gross)), record

    diffuse = mean.shape[1] - steps.offset.shape[2]
    offset = jnp.pad(steps.offset, ((0, 0), (0, 0), (0, diffuse)))
    inputs = (_if_varying(steps.loading), _if_varying(steps.cov), offset, steps.observed)
    return lax.scan(step, (mean, cov, jnp.diag(cov)), inputs)[1]


def backward(
    steps: Steps, filtered: Forward, innovation: Float[Array, "time reading column"]
) -> Backward:
    """Carry back what later readings say about each state, for these whitened innovations."""
    joint, states = steps.loading.shape[-2:]

    def step(carry: tuple, inputs: tuple) -> tuple:
        score, information, totals = carry
        loading, whitener_t, gain, innovation, prior_cov = inputs
        loading = steps.loading if loading is None else loading

        # The blocks of the joint information are F⁻¹ + K' N K, -K' N and N, with K Kalman's gain.
        kalman_t, reading_score = jnp.split(
            whitener_t @ jnp.hstack([gain, innovation]), [states], 1
        )
        spread, explained = jnp.split(kalman_t @ jnp.hstack([information, score]), [states], 1)
        corner = whitener_t @ whitener_t.T + spread @ kalman_t.T
        joint_information = jnp.block([[corner, -spread], [-spread.T, information]])
        joint_score = jnp.vstack([reading_score - explained, score])

        cross = joint_information @ loading
        information, score = jnp.split(loading.T @ jnp.hstack([cross, joint_score]), [states], 1)
        information, loading_information = symmetric(information), cross @ prior_cov
        totals = totals[0] + joint_information, totals[1] + loading_information
        record = (joint_score, joint_information, score, information, loading_information)
        return (score, information, totals), record

    zeros = jnp.zeros((joint, joint)), jnp.zeros((joint, states))
    start = jnp.zeros((states, innovation.shape[2])), jnp.zeros((states, states)), zeros
    inputs = (_if_varying(steps.loading), filtered.whitener.mT, filtered.gain, innovation)
    (*_, totals), records = lax.scan(step, start, (*inputs, filtered.prior_cov), reverse=True)
    return Backward(*records, totals)


def log_normaliser(filtered: Forward) -> Float[Array, " time"]:
    """Each step's log density but for its squared innovations; -inf where readings conflict."""
    precision = jnp.diagonal(filtered.whitener, axis1=1, axis2=2)
    terms = jnp.log(jnp.where(precision > 0, precision / jnp.sqrt(2 * jnp.pi), 1.0))
    return jnp.where(filtered.conflict, -jnp.inf, terms).sum(axis=1)
