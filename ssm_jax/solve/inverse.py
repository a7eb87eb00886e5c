"""The inverse of a matrix that may turn out to be singular."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

# Below this size a CPU does better without LAPACK, whose threads wait on each other for
# milliseconds whenever the cores are busy, as they are when chains run side by side.
_SMALL = 128

Square = Float[Array, "n n"]


@jax.custom_jvp
def invert(matrix: Square) -> tuple[Square, Bool[Array, ""]]:
    """The inverse, and whether there is one. If not it is zero, and so is its derivative."""
    if 0 < len(matrix) < _SMALL:
        inverse = lax.platform_dependent(matrix, cpu=_gauss_jordan, default=jnp.linalg.inv)
    else:
        inverse = jnp.linalg.inv(matrix)
    regular = cancellation(inverse, matrix) < 1e13
    return jnp.where(regular, inverse, 0.0), regular


@invert.defjvp
def _invert_jvp(primals: tuple, tangents: tuple) -> tuple:
    inverse, regular = invert(*primals)
    constant = jax.custom_derivatives.zero_from_primal(regular)
    return (inverse, regular), (-inverse @ tangents[0] @ inverse, constant)


def cancellation(a: Square, b: Square) -> Float[Array, ""]:
    """What the trace of `a @ b` would be if nothing cancelled. No change of units alters it."""
    return jnp.sum(jnp.abs(a * b.T))


def _gauss_jordan(matrix: Square) -> Square:
    size = len(matrix)
    rows = jnp.arange(size)[:, None]

    def eliminate(k: Array, work: Array) -> Array:
        column = lax.dynamic_slice_in_dim(work, k, 1, axis=1)
        pivot = jnp.argmax(jnp.where(rows >= k, jnp.abs(column), -1.0))
        leading = work[pivot] / column[pivot]
        swapped = jnp.where(rows == pivot, work[k] - column[k] * leading, work - column * leading)
        return jnp.where(rows == k, leading, swapped)

    return lax.fori_loop(0, size, eliminate, jnp.hstack([matrix, jnp.eye(size)]))[:, size:]
