"""Smoothed paths, responses and moments as tables that can be differentiated."""

from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from ssm_jax.analyze.dynamics import impulse_responses
from ssm_jax.analyze.dynamics.bands import Task, task_at
from ssm_jax.analyze.dynamics.population import moment_task
from ssm_jax.analyze.dynamics.readings import unit_roots
from ssm_jax.analyze.dynamics.responses import Size, response_array
from ssm_jax.analyze.forecasting import mean_array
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
    arguments = bound, np.arange(len(index)), places, 0.0  # `smooth` restores no prefilter means
    return Table(model, mean_array, arguments, index, pd.Index(names), tuned=tuned)


def response_table(model: Any, periods: int = 20, *, size: Size = "std") -> Table:
    model = as_model(model)._changed(_draws=None)
    labelled = impulse_responses(model, periods, size=size)
    assert isinstance(labelled, pd.DataFrame)
    task = Task(model._structure, response_array, (periods, size))
    return Table(model, _rows, (task,), labelled.index, labelled.columns)


def moment_table(model: Any) -> Table:
    model = as_model(model)
    task, index, columns = moment_task(model)
    return Table(model, _rows, (task, unit_roots(model)), index, columns)


def _rows(params: Params, task: Task, *arrays: Array) -> Float[Array, "row column"]:
    values = task_at(params, task, *arrays)[0]
    return values.reshape(len(values), -1)
