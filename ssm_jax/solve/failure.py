"""Failure that survives `jit` and leaves derivatives finite."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool


def nan_on_failure(attempt: Callable[[Array], tuple[Any, Bool[Array, ""]]]) -> Callable:
    """Turn `x -> (result, succeeded)` into `x -> result`: NaN, with zero derivative, on failure.

    A result that is not finite has failed too. Masking the result alone would not do, as zero
    times an intermediate NaN is NaN: so the tangent is masked on its way in as well as out.
    """

    def checked(x: Array) -> tuple[Any, Array]:
        result, succeeded = attempt(x)
        for leaf in jax.tree.leaves(result):
            succeeded &= jnp.all(jnp.isfinite(leaf))
        return result, succeeded

    def masked(succeeded: Array, tree: Any, otherwise: float) -> Any:
        return jax.tree.map(lambda leaf: jnp.where(succeeded, leaf, otherwise), tree)

    @jax.custom_jvp
    def guarded(x: Array) -> Any:
        result, succeeded = checked(x)
        return masked(succeeded, result, jnp.nan)

    @guarded.defjvp
    def guarded_jvp(primals: tuple, tangents: tuple) -> tuple:
        result, derivative, succeeded = jax.linearize(checked, *primals, has_aux=True)
        change = derivative(masked(succeeded, tangents[0], 0.0))
        return masked(succeeded, result, jnp.nan), masked(succeeded, change, 0.0)

    return guarded
