"""Newton's method for equations that may be redundant, or may leave some directions free."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

_MAX_STEPS = 100
_SHORTEST_STEP = 2.0**-30


class Residuals(NamedTuple):
    """The equations at a point. `size` is what each value would be if nothing in it cancelled."""

    value: Float[Array, " equation"]
    jacobian: Float[Array, "equation unknown"]
    size: Float[Array, " equation"]


def find_root(
    equations: Callable[[Array, Array], Residuals],
    given: Float[Array, " given"],
    guess: Float[Array, " unknown"],
) -> Float[Array, " unknown"]:
    """Where `equations(given, x)` vanish, or the last point tried: the caller must check it.

    Each step is the shortest that solves the linearised equations, so a direction that they leave
    free, as a unit root does, stays near `guess`. Derivatives come from the equations themselves.
    """

    @jax.custom_jvp
    def root(given: Array, guess: Array) -> Array:
        return _search(lambda x: equations(given, x), guess)

    @root.defjvp
    def root_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
        x = root(*primals)
        at_root, change = jax.jvp(lambda given: equations(given, x), primals[:1], tangents[:1])
        return x, tangents[1] - _inverse(at_root, x) @ (
            change.value + at_root.jacobian @ tangents[1]
        )

    return root(given, guess)


def _units(x: Array) -> Array:
    return jnp.maximum(jnp.abs(lax.stop_gradient(x)), 1.0)


def _inverse(residuals: Residuals, x: Array) -> Array:
    """The Jacobian's pseudo-inverse, with its rank decided free of the equations' scales."""
    size = lax.stop_gradient(jnp.where(residuals.size > 0, residuals.size, 1.0))
    scaled = residuals.jacobian * _units(x) / size[:, None]
    # LAPACK's SVD must not be given NaN.
    scaled = jnp.where(jnp.isfinite(scaled), scaled, 0.0)
    return _units(x)[:, None] * jnp.linalg.pinv(scaled, rtol=1e-12) / size


def _search(equations: Callable[[Array], Residuals], guess: Array) -> Array:
    def unfinished(carry: tuple) -> Array:
        steps, _, moved = carry
        return (steps < _MAX_STEPS) & (moved > 1e-10)

    def step(carry: tuple) -> tuple:
        steps, x, _ = carry
        here = equations(x)
        inverse = _inverse(here, x)
        direction = -inverse @ here.value
        distance = jnp.linalg.norm(direction / _units(x))

        # Deuflhard's test of progress, which no rescaling of the equations can change.
        def overshoots(length: Array) -> Array:
            left = inverse @ equations(x + length * direction).value
            nearer = jnp.linalg.norm(left / _units(x)) <= (1 - length / 4) * distance + 1e-10
            return ~nearer & (length > _SHORTEST_STEP)

        length = lax.while_loop(overshoots, lambda length: length / 2, jnp.ones(()))
        stuck = length <= _SHORTEST_STEP
        return steps + 1, jnp.where(stuck, x, x + length * direction), jnp.where(stuck, 0, distance)

    return lax.while_loop(unfinished, step, (0, guess, jnp.inf))[1]
