"""The Hessian at a mode, and what it says: precision, flat directions and the Laplace volume."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.special import erfcx

from ssm_jax.estimate.search import Box, Density, Point, Vector

Matrix = Float[np.ndarray, "estimated estimated"]
Mask = Bool[np.ndarray, " estimated"]

# An eigenvalue of the Hessian, scaled to a unit diagonal, that differences cannot tell from zero.
_FLAT = 1e-6


class Curvature(NamedTuple):
    """The log density's shape around a point. Elements on a bound are held there."""

    precision: Matrix  # minus the Hessian
    scale: Vector  # how far each element may move alone before the density falls
    on_bound: Mask
    covariance: Matrix  # the inverse of `precision` along the directions that curve down
    flat: Float[np.ndarray, "estimated flat"]  # orthonormal directions, in units of `scale`
    rising: Float[np.ndarray, "estimated rising"]  # likewise, those that curve up

    @property
    def is_definite(self) -> bool:
        return not (self.flat.size or self.rising.size)


def curvature(density: Density, box: Box, point: Point) -> Curvature:
    """Measure the curvature by differences of the gradient, which needs no new compilation."""
    columns = np.array([_column(density, box, point, i) for i in range(len(point.position))])
    felt = np.diag(columns) != 0
    precision = (columns + columns.T) / np.maximum(felt[:, None] + 1.0 * felt, 1)
    on_bound = (point.position <= box.lower) | (point.position >= box.upper)
    stiffness = np.abs(np.diag(precision)) + on_bound * point.gradient**2
    scale = np.where(stiffness > 0, np.maximum(stiffness, 1e-300) ** -0.5, box.scale)

    scaled = (precision * np.outer(scale, scale))[np.ix_(~on_bound, ~on_bound)]
    values, vectors = np.linalg.eigh(scaled)
    vectors = np.eye(len(scale))[:, ~on_bound] @ vectors
    root = scale[:, None] * vectors[:, values > _FLAT] / np.sqrt(values[values > _FLAT])
    flat, rising = vectors[:, np.abs(values) <= _FLAT], vectors[:, values < -_FLAT]
    return Curvature(precision, scale, on_bound, root @ root.T, flat, rising)


def _column(density: Density, box: Box, point: Point, index: int) -> Vector:
    """One column of minus the Hessian, with a step of about 1e-4 standard deviations.

    Where no step finds any curvature the column is rounding error, and is returned as zeros.
    """
    unit = np.arange(len(point.position)) == index
    width = box.upper[index] - box.lower[index]
    longest = min(width / 4, 100 * max(box.scale[index], 0.1))
    step, column = min(1e-4 * box.scale[index], longest), np.zeros(len(unit))
    for _ in range(10):
        ends = [density(point.position + sign * step * unit) for sign in (-1, 1)]
        left, right = (end if np.isfinite(end.value) else point for end in ends)
        if left is right:
            longest = step = step / 10
            continue
        span = max(right.position[index] - left.position[index], 1e-300)
        trial = (left.gradient - right.gradient) / span
        reach = step * np.sqrt(abs(trial[index]))
        if reach > 1e-5:
            column = trial
        if reach < 3e-3 and (reach > 1e-5 or step == longest):
            break
        step = min(step * 1e-4 / max(reach, 1e-7), longest)
    return column


def involved(directions: Float[np.ndarray, "estimated direction"]) -> Mask:
    """The elements that take a real part in any of these orthonormal directions."""
    return np.linalg.norm(directions, axis=1) > 0.02


def log_volume(shape: Curvature, point: Point) -> float:
    """Laplace's approximation to the log of the integral of density / density at the mode.

    An element on a bound is integrated on its one side, along both its slope and its curvature.
    """
    if not shape.is_definite:
        return np.nan
    held, free = shape.on_bound, ~shape.on_bound
    volume = (
        free.sum() * np.log(2 * np.pi) - np.linalg.slogdet(shape.precision[np.ix_(free, free)])[1]
    ) / 2
    marginal = shape.precision - shape.precision @ shape.covariance @ shape.precision
    bend = np.maximum(np.diag(marginal), 1e-12 / shape.scale**2)[held]
    tails = np.sqrt(np.pi / 2 / bend) * erfcx(np.abs(point.gradient[held]) / np.sqrt(2 * bend))
    return float(volume + np.log(tails).sum())
