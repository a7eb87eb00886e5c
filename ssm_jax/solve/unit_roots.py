"""The invariant subspace of a transition's unit (and explosive) roots.

How many such roots there are is structure. `find_unit_roots` settles it outside `jit`, and
`follow_unit_roots` tracks that many as the parameters move. `padded_unit_roots` serves a
transition that is only known inside `jit`. The last two use nothing that a GPU lacks.
"""

import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float

from ssm_jax.solve.stein import sum_stein

# A root this near the unit circle is on it, as in Dynare.
_MARGIN = 1e-6
# Rounding scatters a triple root by about 1e-5, and inside `jit` it cannot be gathered again.
_TRACED_MARGIN = 3e-5
# Squarings after which a root at the margin has died out.
_SQUARINGS = 25

Square = Float[Array, "state state"]


def find_unit_roots(transition: Float[ArrayLike, "state state"]) -> Float[np.ndarray, "state root"]:
    """An orthonormal basis of the subspace, from an ordered Schur decomposition."""
    balanced, (units, _) = scipy.linalg.matrix_balance(transition, permute=False, separate=True)
    rounding = 100 * np.finfo(float).eps * np.linalg.norm(balanced, 2)

    def persists(real: float, imag: float) -> bool:
        root = complex(real, imag)
        if not 0.99 < abs(root) < 1 - _MARGIN:
            return abs(root) > 0.99
        # Rounding splits a repeated unit root. Its pieces lie in one patch of near-singular
        # shifts that reaches the circle; a root that is truly inside does not.
        halfway = (root + root / abs(root)) / 2
        return scipy.linalg.svdvals(balanced - halfway * np.eye(len(balanced)))[-1] < rounding

    _, vectors, count = scipy.linalg.schur(balanced, sort=persists)
    return np.linalg.qr(units[:, None] * vectors[:, :count])[0]


def follow_unit_roots(
    transition: Square, reference: Float[ArrayLike, "state root"]
) -> Float[Array, "state root"]:
    """An orthonormal basis for the largest roots, as many as `reference` has columns.

    `reference` is such a basis at other parameter values.
    """
    reference = jnp.asarray(reference)
    if reference.shape[1] in (0, reference.shape[0]):
        return reference
    basis = _dominant_subspace(lax.stop_gradient(transition), reference)
    return _orthonormal(_with_derivative(transition, basis @ basis.T) @ basis)


def padded_unit_roots(transition: Square) -> Square:
    """An orthonormal basis of the subspace, filled out to a square with columns of zeros."""
    fixed = lax.stop_gradient(transition)
    projector = lax.fori_loop(0, 2, lambda _, p: _polish(fixed, p), _divide_spectrum(fixed))
    values, vectors = jnp.linalg.eigh(projector)
    basis = _with_derivative(transition, projector) @ (vectors * (values > 0.5))
    return _orthonormal(basis, padding=jnp.diag(values <= 0.5))


def is_stable(transition: Square) -> Bool[Array, ""]:
    """Whether every root lies inside the unit circle."""

    def undecided(carry: tuple) -> Array:
        squarings, power = carry
        return (squarings < _SQUARINGS) & (jnp.sum(power**2) > 1e-28)

    start = (0, lax.stop_gradient(transition))
    _, power = lax.while_loop(undecided, lambda c: (c[0] + 1, c[1] @ c[1]), start)
    return jnp.sum(power**2) <= 1e-28


def _orthonormal(columns: Array, padding: ArrayLike = 0.0) -> Array:
    factor = jnp.linalg.cholesky(columns.T @ columns + padding)
    return jax.scipy.linalg.solve_triangular(factor, columns.T, lower=True).T


def _dominant_subspace(transition: Array, reference: Array) -> Array:
    """Square the transition in scattering form, which stays bounded whatever the roots.

    With u the coordinates along `reference` and v the rest, a span of periods obeys
    u_first = e u_last + g v_first and v_last = h u_last + f v_first. As the span grows, h becomes
    the tilt of the subspace away from `reference`.
    """
    rest = transition - reference @ (reference.T @ transition)
    e = jnp.linalg.inv(reference.T @ transition @ reference)
    g = -e @ reference.T @ transition + reference.T
    h = rest @ reference @ e
    f = rest - rest @ reference @ reference.T + rest @ reference @ g

    def unfinished(carry: tuple) -> Array:
        squarings, e, f, _, h = carry
        still_to_add = jnp.sum(f**2) * jnp.sum(e**2) * jnp.sum(h**2)
        return (squarings < _SQUARINGS + 5) & (still_to_add > 1e-30)

    def square(carry: tuple) -> tuple:
        squarings, e, f, g, h = carry
        echo = jnp.linalg.inv(jnp.eye(len(e)) - g @ h)
        back, forth = e @ echo, f @ h @ echo
        return squarings + 1, back @ e, (f + forth @ g) @ f, g + back @ g @ f, h + forth @ e

    *_, tilt = lax.while_loop(unfinished, square, (0, e, f, g, h))
    return _orthonormal(reference + tilt)


def _divide_spectrum(transition: Array) -> Array:
    """The projector by inverse-free repeated squaring (Bai, Demmel and Gu 1997)."""
    size = len(transition)

    def square(_: int, pencil: tuple) -> tuple:
        a, b = pencil
        null = jnp.linalg.qr(jnp.vstack([b, -a]), mode="complete")[0][:, size:]
        return null[:size].T @ a, null[size:].T @ b

    a, b = lax.fori_loop(0, _SQUARINGS, square, (transition / (1 - _TRACED_MARGIN), jnp.eye(size)))
    # The singular values of an oblique projector are zero or at least one.
    vectors, values, _ = jnp.linalg.svd(jnp.linalg.solve(a + b, a))
    return (vectors * (values > 0.5)) @ vectors.T


def _tilt(transition: Array, projector: Array, change: Array) -> Array:
    """How the subspace turns, to first order, when the transition moves by `change`."""
    rest = jnp.eye(len(projector)) - projector
    backward = jnp.linalg.solve(projector @ transition @ projector + rest, projector)
    return sum_stein(rest @ transition @ rest, backward, rest @ change @ backward)


def _polish(transition: Array, projector: Array) -> Array:
    """One Newton step towards exact invariance."""
    basis = projector + _tilt(transition, projector, transition)
    gram = basis.T @ basis + jnp.eye(len(basis)) - projector
    return basis @ jnp.linalg.solve(gram, basis.T)


@jax.custom_jvp
def _with_derivative(transition: Array, projector: Array) -> Array:
    """`projector`, made to move with the transition whose subspace it spans."""
    return projector


@_with_derivative.defjvp
def _projector_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    projector = _with_derivative(*primals)
    tilt = _tilt(primals[0], projector, tangents[0])
    return projector, tilt + tilt.T
