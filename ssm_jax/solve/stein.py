"""The Stein equation X = a X b + c, of which the Lyapunov equation is a case."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

# 2**32 terms of the series: enough for a product of roots as near to one as 1 - 1e-8.
_MAX_DOUBLINGS = 32


def solve_stein(
    a: Float[Array, "row row"], b: Float[Array, "col col"], c: Float[Array, "row col"]
) -> Float[Array, "row col"]:
    """Solve `X = a @ X @ b + c`; NaN unless the spectral radii of a and b multiply to under 1.

    Derivatives come from the equation itself, so they hold at any order and in either mode.
    """
    solution = sum_stein(a, b, c)
    return jnp.where(solution.any() | ~c.any(), solution, jnp.nan)


def sum_stein(a: Array, b: Array, c: Array) -> Array:
    """The solution, or zero for NaN. Being linear in `c`, it can serve in derivative rules."""
    return lax.custom_linear_solve(
        lambda x: x - a @ x @ b,
        c,
        solve=lambda _, rhs: _sum_series(a, b, rhs),
        transpose_solve=lambda _, rhs: _sum_series(a.T, b.T, rhs),
    )


def _sum_series(a: Array, b: Array, c: Array) -> Array:
    """Sum a^k c b^k over k, doubling the number of terms at each step."""

    def size(matrix: Array) -> Array:
        return jnp.sum(matrix**2)

    def unfinished(carry: tuple) -> Array:
        doublings, _, _, _, remainder = carry
        return (remainder > 1e-34) & (doublings < _MAX_DOUBLINGS)

    def double(carry: tuple) -> tuple:
        doublings, a, b, x, _ = carry
        x, a, b = x + a @ x @ b, a @ a, b @ b
        size_a, size_b = size(a), size(b)
        # One factor may grow while the other shrinks faster: keep both in range.
        balance = jnp.where(size_a * size_b > 0, (size_b / size_a) ** 0.25, 1.0)
        return doublings + 1, a * balance, b / balance, x, size_a * size_b

    *_, x, remainder = lax.while_loop(unfinished, double, (0, a, b, c, size(a) * size(b)))
    return jnp.where(remainder <= 1e-34, x, 0.0)
