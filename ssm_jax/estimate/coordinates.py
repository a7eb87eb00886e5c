"""Logarithms and logits, which take the edges of a support to infinity."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ssm_jax._compiling import jit
from ssm_jax.model.priors.joint import JointPrior, Vector


class Edges(NamedTuple):
    """For each element, the edges that its coordinate removes; infinite where there is none."""

    low: Any
    high: Any

    def free(self, vector: Float[np.ndarray, "*draws estimated"]) -> np.ndarray:
        """The coordinates of concrete values. They rise with the values."""
        below, above = np.isfinite(self.low), np.isfinite(self.high)
        with np.errstate(divide="ignore", invalid="ignore"):
            rise = np.log(np.where(below, vector - self.low, 1))
            fall = np.log(np.where(above, self.high - vector, 1))
        return np.where(below | above, rise - fall, vector)

    def placed(self, free: Vector) -> tuple[Vector, Vector]:
        """The values at these coordinates, and the log of their slopes."""
        below, above = jnp.isfinite(self.low), jnp.isfinite(self.high)
        low, high = jnp.where(below, self.low, 0), jnp.where(above, self.high, 0)
        width = jnp.where(below & above, high - low, 1)
        log_distance = jnp.where(below == above, 0, jnp.where(below, free, -free))
        one_sided = jnp.where(below, low + jnp.exp(log_distance), high - jnp.exp(log_distance))
        between = low + width * jax.nn.sigmoid(free)
        log_between = jnp.log(width) + jax.nn.log_sigmoid(free) + jax.nn.log_sigmoid(-free)
        return (
            jnp.where(below & above, between, jnp.where(below | above, one_sided, free)),
            jnp.where(below & above, log_between, log_distance),
        )


class Placed(NamedTuple):
    """The parameters at some coordinates, with what the chain rule needs."""

    vector: Vector
    slope: Vector
    log_jacobian: Float[Array, ""]
    log_jacobian_gradient: Vector


@jit
def place(prior: JointPrior, edges: Edges, free: Vector) -> Placed:
    def log_jacobian(free: Vector) -> tuple[Float[Array, ""], tuple[Vector, Vector]]:
        vector, log_slope = edges.placed(free)
        return log_slope.sum() + prior.log_jacobian(vector), (vector, jnp.exp(log_slope))

    (value, (vector, slope)), gradient = jax.value_and_grad(log_jacobian, has_aux=True)(free)
    return Placed(vector, slope, value, gradient)
