"""Newton's method for equations that may be redundant, or may leave some directions free."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

# The longest relative step in any one direction. Full steps throw a poor guess far off along
# directions that the equations barely feel, often to a trivial root such as zero capital.
_RADIUS = 0.2
_MAX_STEPS = 300
_SHORTEST_STEP = 2.0**-20
_RANK_TOLERANCE = 1e-12


class Residuals(NamedTuple):
    """The equations at a point. `size` is what each value would be if nothing in it cancelled."""

    value: Float[Array, " equation"]
    jacobian: Float[Array, "equation unknown"]
    size: Float[Array, " equation"]


def find_root(
    equations: Callable[[Array, Array], Residuals],
    given: Float[Array, " given"],
    guess: Float[Array, " unknown"],
    *,
    linear: bool = False,
) -> tuple[Float[Array, " unknown"], Bool[Array, ""]]:
    """Where the search for `equations(given, x) = 0` ended, and whether it came to rest there.

    Equations that contradict each other also come to rest, so the caller must check the point.
    Each step is the shortest that solves the linearised equations, so a direction that they leave
    free, as a unit root does, stays near `guess`. Derivatives come from the equations themselves.
    """

    @jax.custom_jvp
    def root(given: Array, guess: Array) -> tuple[Array, Array]:
        return _search(lambda x: equations(given, x), guess, jnp.inf if linear else _RADIUS)

    @root.defjvp
    def root_jvp(primals: tuple, tangents: tuple) -> tuple:
        x, settled = root(*primals)
        at_root, change = jax.jvp(lambda given: equations(given, x), primals[:1], tangents[:1])
        jacobian, size, units = _scaled(at_root, x)
        push = (change.value + at_root.jacobian @ tangents[1]) / size
        move = tangents[1] - units * (jnp.linalg.pinv(jacobian, rtol=_RANK_TOLERANCE) @ push)
        return (x, settled), (move, jax.custom_derivatives.zero_from_primal(settled))

    return root(given, guess)


def _scaled(residuals: Residuals, x: Array) -> tuple[Array, Array, Array]:
    """The Jacobian free of scales, on which its rank is decided, and those of rows and columns."""
    size = lax.stop_gradient(jnp.where(residuals.size > 0, residuals.size, 1.0))
    jacobian = residuals.jacobian / size[:, None]
    # LAPACK's SVD must not be given NaN.
    jacobian = jnp.where(jnp.isfinite(jacobian), jacobian, 0.0)
    # An unknown with steep slopes moves in small units.
    units = jnp.minimum(jnp.maximum(jnp.abs(x), 1.0), 1 / jnp.abs(jacobian).max(axis=0))
    return jacobian * lax.stop_gradient(units), size, lax.stop_gradient(units)


def _search(
    equations: Callable[[Array], Residuals], guess: Array, radius: float
) -> tuple[Array, Array]:
    def unfinished(carry: tuple) -> Array:
        steps, _, _, settled = carry
        return (steps < _MAX_STEPS) & ~settled

    def step(carry: tuple) -> tuple:
        steps, x, last_units, _ = carry
        here = equations(x)
        jacobian, size, units = _scaled(here, x)
        left, values, right = jnp.linalg.svd(jacobian, full_matrices=False)
        weights = jnp.where(values > _RANK_TOLERANCE * values[0], 1 / values, 0.0)
        full = weights * (here.value / size @ left)
        shortened = jnp.minimum(1.0, radius / jnp.abs(full))
        direction = -units * (shortened * full @ right)
        distance = jnp.linalg.norm(shortened * full)

        # Deuflhard's test of progress, which no rescaling of the equations can change.
        def overshoots(length: Array) -> Array:
            remaining = (
                shortened * weights * (equations(x + length * direction).value / size @ left)
            )
            return ~(jnp.linalg.norm(remaining) < distance + 1e-10) & (length > _SHORTEST_STEP)

        length = lax.while_loop(overshoots, lambda length: length / 2, jnp.ones(()))
        stuck = length <= _SHORTEST_STEP
        x = jnp.where(stuck, x, x + length * direction)
        # Steps also shrink on the way to a singular point, such as zero capital, but there the
        # slopes never stop changing.
        steady_slopes = jnp.all(jnp.abs(units - last_units) <= 1e-3 * units)
        settled = (distance < 1e-9) & (length == 1) & steady_slopes
        return jnp.where(stuck, _MAX_STEPS, steps + 1), x, units, settled

    first = 0, guess, jnp.zeros_like(guess), jnp.array(False)
    _, x, _, settled = lax.while_loop(unfinished, step, first)
    return x, settled
