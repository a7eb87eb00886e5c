"""On which side of the unit circle a model's roots lie.

Inside `jit` the tests use products of matrices, and on a CPU eigenvalues where those cannot tell.
Outside, QZ counts the roots for a message.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import scipy.linalg
from jax import lax
from jaxtyping import Array, Bool, Float

from ssm_jax.solve.inverse import cancellation

# A root must pass this modulus to be explosive, as in Dynare.
THRESHOLD = 1 + 1e-6


def dies_out(matrix: Float[Array, "n n"]) -> Bool[Array, ""]:
    """Whether the inverse of every root is explosive."""

    def undecided(carry: tuple) -> Array:
        squarings, power = carry
        return (squarings < 30) & (jnp.sum(power**2) >= 0.25)

    if len(matrix) == 0:
        return jnp.array(True)
    _, power = lax.while_loop(undecided, _square, (0, THRESHOLD * lax.stop_gradient(matrix)))
    return jnp.sum(power**2) < 0.25


def explodes(matrix: Float[Array, "n n"]) -> Bool[Array, ""]:
    """Whether a root lies outside the unit circle, by more than about 1e-6.

    Repeated unit roots make a power's norm grow too. Its trace, the sum of the roots' powers,
    stays bounded whatever the units, so that is the test; an overflow catches roots that cancel.
    """

    def bounded(power: Array) -> Array:
        return (jnp.abs(jnp.trace(power)) <= 2 * len(power)) & jnp.isfinite(jnp.sum(power**2))

    def reliable(power: Array) -> Array:
        # Past this much cancellation, rounding alone would push a repeated unit root outside.
        return cancellation(power, power) < 1e10

    def undecided(carry: tuple) -> Array:
        squarings, power = carry
        return (squarings < 22) & (jnp.sum(power**2) >= 0.25) & reliable(power) & bounded(power)

    if len(matrix) == 0:
        return jnp.array(False)
    matrix = lax.stop_gradient(jnp.asarray(matrix))
    _, power = lax.while_loop(undecided, _square, (0, matrix))
    settled = reliable(power) | ~bounded(power)
    return lax.platform_dependent(
        cpu=lambda: lax.cond(settled, lambda: ~bounded(power), lambda: _leans_outside(matrix)),
        default=lambda: ~bounded(power),
    )


def _leans_outside(matrix: Float[Array, "n n"]) -> Bool[Array, ""]:
    """Whether the largest root and its neighbours are explosive on average.

    Rounding scatters a repeated root on a small ring, but leaves the ring's centre in place. The
    outermost piece sticks out by at least half the ring's radius.
    """
    roots = jnp.linalg.eigvals(matrix)
    largest = roots[jnp.argmax(jnp.abs(roots))]
    near = jnp.abs(roots - largest) <= 5 * (jnp.abs(largest) - 1)
    return jnp.abs(jnp.sum(roots * near)) > THRESHOLD * jnp.sum(near)


def _square(carry: tuple) -> tuple:
    squarings, power = carry
    return squarings + 1, power @ power


class RootCount(NamedTuple):
    """A model is determinate only if `explosive`, infinite roots included, equals `needed`."""

    explosive: int
    needed: int
    singular: bool
    moduli: Float[np.ndarray, " root"]


def count_roots(
    lead: Float[np.ndarray, "n n"], current: Float[np.ndarray, "n n"], lag: Float[np.ndarray, "n n"]
) -> RootCount:
    """Blanchard and Kahn's (1980) count for `lead x[t+1] + current x[t] + lag x[t-1] = 0`."""
    size, needed = len(current), int(np.any(lead, axis=0).sum())
    for axis in (1, 0):
        largest = np.max(np.abs([lead, current, lag]), axis=(0, axis + 1), keepdims=True)[0]
        lead, current, lag = np.array([lead, current, lag]) / np.where(largest > 0, largest, 1)
    # Only a singular pencil loses rank at an arbitrary point.
    z = 0.8 + 0.7j
    singular = np.linalg.matrix_rank(lead * z + current + lag / z) < size
    one, zero = np.eye(size), np.zeros((size, size))
    alpha, beta = scipy.linalg.eigvals(
        np.block([[zero, one], [-lag, -current]]),
        np.block([[one, zero], [zero, lead]]),
        homogeneous_eigvals=True,
    )
    with np.errstate(all="ignore"):
        moduli = np.sort(np.abs(alpha) / np.abs(beta))
    # Each variable without a lead brings an infinite root that says nothing.
    explosive = int(np.sum(moduli > THRESHOLD)) - (size - needed)
    return RootCount(explosive, needed, bool(singular), moduli)
