"""Factors of covariance matrices that may be singular, with no ridge added."""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

# A variance this small beside the terms that cancelled to give it is rounding error.
_ROUNDING = 2e-14
# How closely a reading that is known already must agree with its datum.
_AGREEMENT = 1e-7


@jax.custom_jvp
def _whiten(
    cov: Float[Array, "reading reading"],
    observed: Bool[Array, " reading"],
    gross_variance: Float[Array, " reading"],
    error: Float[Array, " reading"],
    gross_error: Float[Array, " reading"],
) -> tuple[Float[Array, "reading reading"], Bool[Array, " reading"]]:
    """The inverse Cholesky factor of the informative readings, and which others contradict them.

    A reading that is missing, or that those before it fix exactly, gets a row of zeros. The gross
    sizes are those before any cancellation: they say how large rounding errors can be.
    """
    size = len(cov)
    identity = jnp.eye(size)
    factor = lax.linalg.cholesky(
        jnp.where(observed & observed[:, None], cov, identity), symmetrize_input=False
    )
    inverse = lax.linalg.triangular_solve(factor, identity * observed, left_side=True, lower=True)
    regular = jnp.max(jnp.sum(inverse**2 * gross_variance, axis=1)) < 1 / _ROUNDING

    def add_reading(carry: tuple) -> tuple:
        i, inverse, conflict = carry
        inverse = jnp.where(jnp.arange(size)[:, None] < i, inverse, 0.0)
        explained = inverse @ cov[i]
        weights = identity[i] - explained @ inverse
        variance = cov[i, i] - explained @ explained
        rounding = _ROUNDING * weights**2 @ gross_variance
        informative = observed[i] & (variance > rounding)
        slack = _AGREEMENT * jnp.abs(weights) @ gross_error + 10 * jnp.sqrt(jnp.abs(rounding))
        agrees = (jnp.abs(weights @ error) <= slack) & (variance >= -1e4 * rounding)
        return (
            i + 1,
            inverse.at[i].set(jnp.where(informative, weights * lax.rsqrt(variance), 0.0)),
            conflict.at[i].set(observed[i] & ~informative & ~agrees),
        )

    # A loop that normally never runs: unlike `cond`, it stays free under `vmap`.
    start = (jnp.where(regular, size, 0), inverse, jnp.zeros(size, bool))
    return lax.while_loop(lambda carry: carry[0] < size, add_reading, start)[1:]


@_whiten.defjvp
def _whiten_jvp(primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    inverse, conflict = _whiten(*primals)
    change = inverse @ tangents[0] @ inverse.T
    lower_half = jnp.tril(change) - jnp.diag(jnp.diag(change)) / 2
    return (inverse, conflict), (
        -lower_half @ inverse,
        jnp.zeros(conflict.shape, jax.dtypes.float0),
    )


# A scan that is differentiated twice drops the custom rules in its body, unless they are wrapped.
whiten = jax.checkpoint(_whiten, prevent_cse=False)


def square_root(cov: Float[Array, "size size"]) -> Float[Array, "size size"]:
    """A matrix L with L L' = cov, by Cholesky's method with pivoting."""
    if not cov.size:
        return cov
    variance = lax.stop_gradient(jnp.diag(cov))

    def eliminate(carry: tuple, _: None) -> tuple:
        rest, root = carry
        share_left = jnp.where(variance > 0, lax.stop_gradient(jnp.diag(rest)) / variance, 0.0)
        pivot = jnp.argmax(share_left)
        live = share_left[pivot] > _ROUNDING
        column = jnp.where(live, rest[pivot] * lax.rsqrt(jnp.where(live, rest[pivot, pivot], 1)), 0)
        return (rest - jnp.outer(column, column), root.at[:, pivot].add(column)), None

    return lax.scan(eliminate, (cov, jnp.zeros_like(cov)), length=len(cov))[0][1]
