"""A state-space system as a numpyro distribution, for models of the user's own making."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from ssm_jax.errors import DataError, ModelError
from ssm_jax.kalman import StateSpace, log_likelihood
from ssm_jax.kalman.initial import with_initial
from ssm_jax.kalman.simulation import simulate


class _RealOrMissing(dist.constraints.ParameterFreeConstraint):
    def __call__(self, value: Array) -> Array:
        return ~jnp.isinf(value)

    def feasible_like(self, prototype: Array) -> Array:
        return jnp.zeros_like(prototype)


class StateSpaceDistribution(dist.Distribution):
    """The distribution of `periods` rows of observations, with the states integrated out.

    NaN in the observations means missing. For a panel, build the systems with `jax.vmap` and give
    the leading axes that this adds as `batch_shape`. Draws start diffuse states at their mean.
    """

    support = dist.constraints.independent(_RealOrMissing(), 2)
    pytree_data_fields = ("system",)

    def __init__(
        self, system: StateSpace, periods: int, *, batch_shape: tuple[int, ...] = ()
    ) -> None:
        batch_shape = tuple(batch_shape)
        if any(np.shape(x)[: len(batch_shape)] != batch_shape for x in jax.tree.leaves(system)):
            raise ModelError(
                f"Every array of the system must begin with the axes {batch_shape}, "
                "as it does when `jax.vmap` builds it."
            )
        self.system = system
        super().__init__(batch_shape, (periods, system.design.shape[-2]), validate_args=False)

    def log_prob(self, value: ArrayLike, intermediates: Any = None) -> Float[Array, "*batch"]:
        y = jnp.asarray(value, float)
        if y.shape[-2:] != self.event_shape:
            raise DataError(
                f"The observations have shape {y.shape}; it must end in (periods, series) = "
                f"{self.event_shape}."
            )
        shape = jnp.broadcast_shapes(y.shape[:-2], self.batch_shape)
        return self._over(shape, log_likelihood, jnp.broadcast_to(y, shape + self.event_shape))

    def sample(
        self, key: PRNGKeyArray, sample_shape: tuple[int, ...] = ()
    ) -> Float[Array, "*batch time series"]:
        def draw(system: StateSpace, key: PRNGKeyArray) -> Array:
            return simulate(key, with_initial(system), self.event_shape[0])[1]

        shape = (*sample_shape, *self.batch_shape)
        return self._over(shape, draw, jax.random.split(key, shape))

    def _over(self, shape: tuple[int, ...], function: Callable, each: Array) -> Array:
        """`function(system, item)` over the leading axes `shape`, which end in the batch's."""
        batch = len(self.batch_shape)
        own = shape[len(shape) - batch :]
        system = self.system
        if own != self.batch_shape:
            system = jax.tree.map(lambda x: jnp.broadcast_to(x, own + x.shape[batch:]), system)
        for axis in range(len(shape)):
            function = jax.vmap(function, in_axes=(0 if axis < batch else None, 0))
        return function(system, each)
