"""The ways to run the two passes. They give the same answers."""

from collections.abc import Callable
from typing import Literal

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ssm_jax.kalman import parallel, recursions, square_root
from ssm_jax.kalman.recursions import Backward, Belief, Forward
from ssm_jax.kalman.steps import Steps, as_steps
from ssm_jax.kalman.system import StateSpace

Method = Literal["auto", "sequential", "parallel", "square_root"]

PASSES: dict[str, tuple[Callable[[Steps, Belief], Forward], Callable[..., Backward]]] = {
    "sequential": (recursions.forward, recursions.backward),
    "parallel": (parallel.forward, parallel.backward),
    "square_root": (square_root.forward, recursions.backward),
}


def chosen(method: Method, system: StateSpace, periods: int) -> Method:
    """The method itself, or for "auto" the one that suits the device and the size."""
    if method != "auto":
        if method not in PASSES:
            raise ValueError(
                f"method is one of 'auto', {', '.join(map(repr, PASSES))}; not {method!r}."
            )
        return method
    if jnp.result_type(float) == jnp.float32:
        return "square_root"
    # The scan does several times the arithmetic, which pays only where launches cost more.
    long_and_small = periods >= 1000 and system.transition.shape[-1] <= 64
    return "parallel" if long_and_small and jax.default_backend() != "cpu" else "sequential"


def steps_for(method: Method, system: StateSpace, y: Float[Array, "time series"]) -> Steps:
    """The steps of a system that starts in period 0, with what the method needs of them."""
    steps = as_steps(system, y)
    return steps._replace(root=square_root.noise_root(system)) if method == "square_root" else steps
