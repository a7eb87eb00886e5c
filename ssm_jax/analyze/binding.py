"""Where a model meets its data: the labels come off here, once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from ssm_jax.analyze.checks import check_related_observables, warn_of_scale
from ssm_jax.data import align
from ssm_jax.errors import DataError, ModelError
from ssm_jax.kalman import StateSpace
from ssm_jax.kalman.failures import check_values, raise_conflict
from ssm_jax.kalman.filtering import started_filter
from ssm_jax.kalman.initial import known_unit_roots, start_along
from ssm_jax.kalman.likelihood import started_log_likelihood
from ssm_jax.kalman.system import checked, first_periods
from ssm_jax.model.model import Model, as_model, evaluate
from ssm_jax.model.structure import Params, Structure


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Bound:
    """A model with its data, as arrays. Pass it as an argument, and new values never recompile."""

    structure: Structure = field(metadata={"static": True})
    y: Float[Array, "time series"]
    exogenous: Float[Array, "time exogenous"]
    # The unit roots at the model's own parameters. Their number then stays as it is.
    roots: Float[Array, "state root"]

    def system(self, params: Params) -> StateSpace:
        """The system that `y` is a sample of, with its initial state."""
        system = evaluate(self.structure, params)
        if system.initial is None:
            system = start_along(system, self.roots)
        if self.structure.obs_offset is not None:
            offset = self.structure.obs_offset(
                params, jnp.arange(len(self.y)) + 1.0, self.exogenous
            )
            if self.structure.prefilter:
                offset -= offset.mean(axis=0)
            system = system.replace(obs_intercept=system.obs_intercept + offset)
        return system

    def log_likelihood(self, params: Params) -> Float[Array, ""]:
        system = self.system(params)
        value = started_log_likelihood(system, self.y)
        if not self.structure.presample:
            return value
        return jnp.where(jnp.isfinite(value), value - self._presample(system), -jnp.inf)

    def _presample(self, system: StateSpace) -> Float[Array, ""]:
        periods = self.structure.presample
        return started_log_likelihood(first_periods(system, periods), self.y[:periods])


def bind(model: Any, data: Any, judgment: Sequence = ()) -> Bound:
    """Check that the model can be estimated on the data, and take the labels off."""
    model = as_model(model)
    frame = observations(model, data)
    bound = bind_observations(model, frame, judgment)
    check_related_observables(model.system(), frame[model.observables])
    return bound


def observations(model: Model, data: Any) -> pd.DataFrame:
    """The observables and exogenous series in the system's units, on a gap-free index."""
    structure = model._structure
    if structure.refusals:
        raise ModelError(" ".join(structure.refusals))
    if not structure.observables:
        raise ModelError("The model has no observables, so it cannot meet data.")
    if data is None:
        if structure.own_data is None:
            raise DataError("The model names no data file of its own: pass the data.")
        data = structure.own_data()
    frame = align(
        data,
        [*structure.observables, *structure.exogenous],
        frequency=structure.frequency,
        optional=structure.optional,
    )
    if len(frame) <= structure.presample:
        raise DataError(
            f"The data have {len(frame)} periods; presample takes {structure.presample}."
        )
    for name in structure.exogenous:
        _refuse_first(frame[name], frame[name].isna(), "is missing, but it is exogenous")
    for name in structure.log_variables & set(frame):
        _refuse_first(frame[name], frame[name] <= 0, "is not positive, but the model takes its log")
        frame[name] = np.log(frame[name])
    if structure.prefilter:
        frame[model.observables] -= frame[model.observables].mean()
    return frame


def bind_observations(model: Model, frame: pd.DataFrame, judgment: Sequence = ()) -> Bound:
    """`bind` for a table from `observations`, which may have gained periods since."""
    structure, system = model._structure, model.system()
    check_values(system)
    y = checked(system, frame[model.observables].to_numpy(float))
    warn_of_scale(system, frame[model.observables])
    roots = None if system.initial else known_unit_roots(system)
    return Bound(
        structure,
        jnp.asarray(y),
        jnp.asarray(frame[list(structure.exogenous)].to_numpy(float)),
        jnp.zeros((len(structure.states), 0)) if roots is None else jnp.asarray(roots),
    )


def explain_failure(model: Model, data: Any, judgment: Sequence = ()) -> None:
    """Raise the reason why the likelihood at the model's parameters is not finite, if it is not."""
    frame = observations(model, data)
    bound = bind_observations(model, frame, judgment)
    system = bound.system(model.params)
    check_values(system)
    filtered = started_filter(system, bound.y)
    if np.any(filtered.conflict):
        check_related_observables(model.system(), frame[model.observables])
        raise_conflict(filtered.conflict, frame.index, model.observables)
    if (failed := ~np.isfinite(filtered.period_log_likelihood)).any():
        raise ModelError(
            f"The likelihood is not finite from {frame.index[failed.argmax()]} on. Look for an "
            "explosive root, or for a datum far out of scale."
        )


def _refuse_first(series: pd.Series, wrong: pd.Series, problem: str) -> None:
    if wrong.any():
        raise DataError(f"{series.name} in {wrong.idxmax()} {problem}.")
