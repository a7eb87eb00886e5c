"""Derivatives by differences. They need no new compilation, and no function that JAX can trace."""

from collections.abc import Callable, Iterable

import numpy as np
from jaxtyping import Float

from ssm_jax.estimate.search import Vector


def slopes(
    function: Callable[[Vector], Float[np.ndarray, "*result"] | float],
    position: Vector,
    steps: Vector,
    elements: Iterable[int] | None = None,
) -> Float[np.ndarray, "*result element"]:
    """Central differences along `elements`, and zero along the others.

    Where the function is not finite on one side, the other side serves, to the same order.
    """
    centre = np.asarray(function(position))
    columns = np.zeros((len(position), *centre.shape))
    for index in range(len(position)) if elements is None else elements:
        step = steps[index] * (np.arange(len(position)) == index)
        left, right = (np.asarray(function(position + sign * step)) for sign in (-1, 1))
        if not np.isfinite(left).all():
            left = 3 * centre - 3 * right + function(position + 2 * step)
        elif not np.isfinite(right).all():
            right = 3 * centre - 3 * left + function(position - 2 * step)
        columns[index] = (right - left) / (2 * steps[index])
    return np.moveaxis(columns, 0, -1)
