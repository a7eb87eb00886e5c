"""Simulate a system forward, with no data."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from ssm_jax._compiling import jit
from ssm_jax.kalman.factors import square_root
from ssm_jax.kalman.initial import from_period_zero
from ssm_jax.kalman.system import StateSpace, over_time


@partial(jit, static_argnames="periods")
def simulate(
    key: PRNGKeyArray, system: StateSpace, periods: int
) -> tuple[Float[Array, "time state"], Float[Array, "time series"]]:
    """One path of states and observations. Diffuse states start at the initial mean."""
    system = from_period_zero(system, periods)
    assert system.initial is not None
    initial_key, shock_key, noise_key = jax.random.split(key, 3)

    def normal(key: PRNGKeyArray, cov: Array, *time: int) -> Array:
        root = jnp.vectorize(square_root, signature="(k,k)->(k,k)")(cov)
        return jnp.matvec(root, jax.random.normal(key, (*time, cov.shape[-1])))

    def advance(state: Array, inputs: tuple[Array, Array]) -> tuple[Array, Array]:
        transition, impulse = inputs
        return (transition @ state + impulse,) * 2

    shocks = normal(shock_key, system.shock_cov, periods)
    impulses = system.state_intercept + jnp.matvec(system.shock_loading, shocks)
    start = system.initial.mean + normal(initial_key, system.initial.cov)
    states = jax.lax.scan(advance, start, (over_time(system, "transition", periods), impulses))[1]
    noise = normal(noise_key, system.noise_cov, periods)
    return states, jnp.matvec(system.design, states) + system.obs_intercept + noise
