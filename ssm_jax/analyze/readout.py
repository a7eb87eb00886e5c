"""The variables that a result reports, as rows that read a system's state."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ssm_jax.errors import ModelError, did_you_mean
from ssm_jax.kalman import StateSpace
from ssm_jax.model.structure import Structure

Names = str | Sequence[str] | None


def chosen(names: Names, default: Sequence[str], known: Sequence[str], kind: str) -> list[str]:
    """The names asked for, or else the default ones."""
    names = list(default) if names is None else [names] if isinstance(names, str) else list(names)
    if not names:
        raise ModelError(f"Name at least one {kind}.")
    for name in names:
        if name not in known:
            raise ModelError(f"The model has no {kind} {name!r}.{did_you_mean(str(name), known)}")
    return list(dict.fromkeys(names))


def variables_of(structure: Structure, names: Names) -> tuple[list[str], Int[np.ndarray, " name"]]:
    """The names, and their places among the model's states and then its observables."""
    known = [*structure.states, *structure.observables]
    names = chosen(names, structure.variables, known, "variable")
    return names, np.array([known.index(name) for name in names])


def readout(
    structure: Structure, system: StateSpace, places: Int[Array | np.ndarray, " name"]
) -> tuple[Float[Array, "*time name state"], Float[Array, "*time name"]]:
    """The loadings and intercepts at these places. An observable is read without its noise."""
    states, series = len(structure.states), len(structure.observables)
    design, intercept = system.design[..., :series, :], system.obs_intercept[..., :series]
    own = jnp.broadcast_to(
        np.eye(states, design.shape[-1]), (*design.shape[:-2], states, design.shape[-1])
    )
    zeros = jnp.zeros((*intercept.shape[:-1], states))
    return (
        jnp.concatenate([own, design], axis=-2)[..., places, :],
        jnp.concatenate([zeros, intercept], axis=-1)[..., places],
    )


def in_logs(structure: Structure, places: Int[Array, " name"]) -> Array:
    """Whether the system holds each of them in logs."""
    known = [*structure.states, *structure.observables]
    return jnp.asarray(np.array([name in structure.log_variables for name in known]))[places]
