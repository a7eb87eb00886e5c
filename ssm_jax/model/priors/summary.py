"""What tables, messages and starting values need to know of any prior."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jaxtyping import Float

from ssm_jax._compiling import jit
from ssm_jax.model.priors.prior import Prior


def describe(prior: dist.Distribution) -> str:
    """A prior as it might have been written."""
    if isinstance(prior, Prior):
        return repr(prior)
    names: Any = prior.gather_pytree_data_fields()
    if isinstance(prior, dist.TransformedDistribution) and prior.arg_constraints:
        names = prior.arg_constraints  # a named law, such as the log-normal: skip how it is built
    fields = {name: vars(prior).get(name) for name in sorted(names)}
    terms = (
        f"{name}={_described(value)}"
        for name, value in fields.items()
        if value is not None and not name.startswith("_")
    )
    return f"{type(prior).__name__}({', '.join(terms)})"


def _described(value: Any) -> str:
    if isinstance(value, dist.Distribution):
        return describe(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_described, value))}]"
    if isinstance(value, dist.transforms.Transform | dist.constraints.Constraint):
        return type(value).__name__.lstrip("_") + _described(jax.tree.leaves(value))
    array = np.asarray(value)
    return _described(list(array)) if array.ndim else f"{array.item():.12g}"


def moments(
    prior: dist.Distribution, shape: tuple[int, ...]
) -> tuple[Float[np.ndarray, "..."], Float[np.ndarray, "..."]]:
    """Mean and standard deviation for a parameter of this shape; NaN where they are unknown."""
    found = []
    for moment in ("mean", "variance"):
        try:
            found.append(np.broadcast_to(np.asarray(getattr(prior, moment), float), shape))
        except NotImplementedError:
            found.append(np.full(shape, np.nan))
    return found[0], np.sqrt(found[1])


def is_improper(prior: dist.Distribution) -> bool:
    """Whether the prior is flat, so that its height, and with it the evidence, is arbitrary."""
    return isinstance(prior, dist.ImproperUniform) or getattr(prior, "family", None) == "flat"


def density_curve(
    prior: dist.Distribution,
    shape: tuple[int, ...],
    element: int,
    grid: Float[np.ndarray, " point"],
) -> Float[np.ndarray, " point"]:
    """One element's prior density on a grid; NaN if it has no proper density of its own."""
    while isinstance(prior, dist.Independent):
        prior = prior.base_dist
    if prior.event_shape or is_improper(prior):
        return np.full(len(grid), np.nan)
    points = np.broadcast_to(grid.reshape(-1, *(1 for _ in shape)), (len(grid), *shape))
    return np.asarray(_density(prior, points)).reshape(len(grid), -1)[:, element]


@partial(jit, seldom=True)
def _density(prior: dist.Distribution, points: Any) -> Any:
    return jnp.where(prior.support(points), jnp.exp(prior.log_prob(points)), 0)
