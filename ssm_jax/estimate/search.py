"""Climb a log density inside bounds with optax's L-BFGS.

The loop and its line search run in Python, around a density that is compiled once. optax's own
line searches would compile the model again inside themselves, which takes longer than the climb.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import optax
from jaxtyping import Float

from ssm_jax._compiling import jit

Vector = Float[np.ndarray, " estimated"]


class Point(NamedTuple):
    """A position, with the log density and its gradient there."""

    position: Vector
    value: float
    gradient: Vector


Density = Callable[[Vector], Point]


class Box(NamedTuple):
    """The bounds of each element, and a guess at how far it may move."""

    lower: Vector
    upper: Vector
    scale: Vector

    def inside(self, position: Vector, margin: float) -> Vector:
        """The position, with what lay on a bound moved `margin` scales off it."""
        step = margin * np.minimum(self.scale, self.upper - self.lower)
        return position + step * (position <= self.lower) - step * (position >= self.upper)


def unconstrained(box: Box, origin: Vector) -> Callable[[Vector], tuple[Vector, Vector]]:
    """A map from free coordinates, zero at `origin`, to a position in the box and its slope.

    Near a bound the map is quadratic (sin² between two bounds, sinh² beside one). Unlike a
    logarithm it reaches the bound, so a maximum on a bound becomes an ordinary smooth maximum.
    """
    below, above = np.isfinite(box.lower), np.isfinite(box.upper)
    both, bounded = below & above, below | above
    edge = np.where(below, box.lower, np.where(above, box.upper, origin - 1))
    width = np.where(both, box.upper - box.lower, origin - edge)
    start = np.where(both, np.arcsin(np.sqrt((origin - edge) / width)), 1.5)
    width = np.where(both, width, width / np.sinh(start) ** 2)

    def bend(angle: Vector) -> tuple[Vector, Vector]:
        angle = np.where(both, angle, np.clip(angle, -200, 200))
        with np.errstate(over="ignore"):
            height = np.where(both, np.sin(angle), np.sinh(angle)) ** 2
            slope = np.where(both, np.sin(2 * angle), np.sinh(2 * angle))
        return edge + width * height, width * slope

    with np.errstate(divide="ignore"):
        pace = np.minimum(box.scale / np.abs(bend(start)[1]), 0.3)

    def place(free: Vector) -> tuple[Vector, Vector]:
        position, slope = bend(start + pace * free)
        position = np.where(bounded, position, origin + box.scale * free)
        return np.clip(position, box.lower, box.upper), np.where(bounded, pace * slope, box.scale)

    return place


_LBFGS = optax.scale_by_lbfgs(memory_size=30)
_remember = jit(_LBFGS.init)
_direction = jit(_LBFGS.update)


def climb(density: Density, box: Box, start: Vector, steps: int) -> tuple[Point, int]:
    """The highest point reached from `start`, which is off the bounds, and the steps taken."""
    place = unconstrained(box, start)

    def lifted(free: Vector) -> Point:
        position, slope = place(free)
        point = density(position)
        return Point(free, point.value, point.gradient * slope)

    point = lifted(np.zeros_like(start))
    memory, taken, gain = _remember(point.position), 0, np.inf
    while taken < steps:
        descent, memory = _direction(-point.gradient, memory, point.position)
        following = _line_search(lifted, point, -np.asarray(descent))
        if following is None:
            break
        gain, before = following.value - point.value, gain
        point, taken = following, taken + 1
        if gain + before < 1e-10 + 1e-14 * abs(point.value):
            break
    return density(place(point.position)[0]), taken


def _line_search(density: Density, point: Point, direction: Vector) -> Point | None:
    """A step that meets the weak Wolfe conditions, by bisection, which -inf does not upset."""
    slope = point.gradient @ direction
    if not slope > 0:
        return None
    short, long, best = 0.0, np.inf, None
    length = min(1.0, 3 / np.abs(direction).max())
    for _ in range(30):
        trial = density(point.position + length * direction)
        if not trial.value >= point.value + 1e-4 * length * slope:
            long = length
        elif trial.gradient @ direction > 0.9 * slope:
            short, best = length, trial
        else:
            return trial
        if long * slope < 1e-12 or short > 0.8 * long:
            break
        length = 3 * length if np.isinf(long) else (short + long) / 2
    return best
