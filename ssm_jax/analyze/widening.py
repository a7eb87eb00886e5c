"""Room in a system for more states, shocks and readings, after its own."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ssm_jax.kalman import Initial, StateSpace


def padded(array: Array, *extra: int) -> Array:
    """The array with so many zeros at the end of each of its last axes."""
    return jnp.pad(array, [(0, 0)] * (array.ndim - len(extra)) + [(0, size) for size in extra])


def widened(system: StateSpace, *, states: int = 0, shocks: int = 0, series: int = 0) -> StateSpace:
    """The system with further states, shocks and series that are zero throughout."""
    initial = system.initial
    if initial is not None:
        initial = Initial(
            padded(initial.mean, states),
            padded(initial.cov, states, states),
            padded(jnp.asarray(initial.diffuse), states, 0),
            period=initial.period,
        )
    return StateSpace(
        transition=padded(system.transition, states, states),
        shock_loading=padded(system.shock_loading, states, shocks),
        shock_cov=padded(system.shock_cov, shocks, shocks),
        design=padded(system.design, series, states),
        noise_cov=padded(system.noise_cov, series, series),
        state_intercept=padded(system.state_intercept, states),
        obs_intercept=padded(system.obs_intercept, series),
        initial=initial,
    )


def plus(matrix: Array, addition: Float[Array | np.ndarray, "*time row column"]) -> Array:
    """The matrix with `addition` added to its lower right corner. Either may vary over time."""
    before = np.subtract(matrix.shape[-2:], addition.shape[-2:])
    return matrix + jnp.pad(addition, [(0, 0)] * (addition.ndim - 2) + [(n, 0) for n in before])
