"""The variables that results report, as readings of the state."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from ssm_jax.kalman import StateSpace
from ssm_jax.kalman.initial import known_unit_roots
from ssm_jax.model.model import Model
from ssm_jax.model.structure import Structure


def positions(structure: Structure) -> Int[np.ndarray, " variable"]:
    """Where each variable stands among the states followed by the observables."""
    names = [*structure.states, *structure.observables]
    return np.array([names.index(name) for name in structure.variables], dtype=int)


def read(
    structure: Structure,
    design: Float[Array, "*time series state"],
    states: Float[Array, "*time state column"],
) -> Float[Array, "*time variable column"]:
    return jnp.concatenate([states, design @ states], axis=-2)[..., positions(structure), :]


def unit_roots(model: Model) -> Float[np.ndarray, "state root"]:
    """The unit roots at the model's own parameters, to be followed from there to any draw."""
    system: StateSpace = model.system()
    roots = known_unit_roots(system)
    assert roots is not None
    return roots
