"""Smoothed paths, responses and moments as tables that can be differentiated."""

from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from ssm_jax.analyze.dynamics import impulse_responses
from ssm_jax.analyze.dynamics.bands import Task, _on_draw
from ssm_jax.analyze.dynamics.population import _Population, _statistic, _variables, _variance
from ssm_jax.analyze.dynamics.readings import unit_roots
from ssm_jax.analyze.dynamics.responses import Size, _responses
from ssm_jax.analyze.forecasting import _means
from ssm_jax.analyze.horizon import bind_ahead
from ssm_jax.analyze.judgment import Judgment
from ssm_jax.analyze.readout import variables_of
from ssm_jax.analyze.tables import Table
from ssm_jax.model.model import as_model
from ssm_jax.model.structure import Params


def smoothed_table(model: Any, data: Any = None, *, judgment: Judgment = ()) -> Table:
    """The smoothed means."""
    model, bound, index, _, _, tuned = bind_ahead(model, data, None, judgment)
    names, places = variables_of(model._structure, None)
    arguments = bound, np.arange(len(index)), places
    return Table(model, _means, arguments, index, pd.Index(names), tuned=tuned)


def response_table(model: Any, periods: int = 20, *, size: Size = "std") -> Table:
    model = as_model(model)._changed(_draws=None)
    labelled = impulse_responses(model, periods, size=size)
    assert isinstance(labelled, pd.DataFrame)
    task = Task(model._structure, _responses, (periods, size))
    return Table(model, _rows, (task,), labelled.index, labelled.columns)


def moment_table(model: Any) -> Table:
    model = as_model(model)
    task, columns = Task(model._structure, _statistic, (_moments, 0)), ["mean", "std", "variance"]
    return Table(model, _rows, (task, unit_roots(model)), _variables(model), pd.Index(columns))


def _rows(params: Params, task: Task, *arrays: Array) -> Float[Array, "row column"]:
    values = _on_draw(params, task, *arrays)[0]
    return values.reshape(len(values), -1)


def _moments(population: _Population) -> Float[Array, "variable 3"]:
    """One variable with no variance must not make the others' gradients NaN."""
    variance = _variance(population)
    std = jnp.where(variance == 0, 0.0, jnp.sqrt(jnp.where(variance == 0, 1.0, variance)))
    mean = jnp.where(population.stationary, population.mean, jnp.nan)
    return jnp.column_stack([mean, std, variance])
