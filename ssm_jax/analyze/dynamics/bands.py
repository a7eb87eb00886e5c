"""A table for a model, or the spread of that table over a posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from ssm_jax._compiling import jit
from ssm_jax.analyze.draws import over_draws
from ssm_jax.errors import ModelError
from ssm_jax.model.model import Model, evaluate
from ssm_jax.model.structure import Params, Structure


@dataclass(frozen=True, eq=False)
class Bands:
    """A table's distribution over a posterior. `lower` to `upper` holds `level` of the draws."""

    mean: pd.DataFrame
    std: pd.DataFrame
    median: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float

    def _repr_html_(self) -> str:
        parts = {"lower": self.lower, "median": self.median, "upper": self.upper}
        return pd.concat(parts, axis=1).to_html(max_rows=20, max_cols=20)


@jax.tree_util.register_static
@dataclass(frozen=True)
class Task:
    """A function of the system with its options: all that a compilation depends on."""

    structure: Structure
    function: Callable
    options: tuple = ()


def tabulate(
    model: Model, task: Task, *arrays: Any, index: pd.Index, columns: pd.Index, level: float
) -> pd.DataFrame | Bands:
    """Label `function(structure, params, system, *options, *arrays)`, or its spread over draws."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.9 does; got {level!r}.")

    def table(values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values.reshape(len(index), len(columns)), index, columns, copy=True)

    system = model.system()
    if model._draws is None:
        # The solved system goes in as an argument, so the solver is not compiled a second time.
        return table(np.asarray(_on_system(model.params, task, system, *arrays)))
    batches = list(over_draws(model, _on_draw, task, *arrays))
    draws, solved = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    if not solved.all():
        raise ModelError(f"The model has no solution at {np.sum(~solved)} of the draws.")
    shares = 0.5, (1 - level) / 2, (1 + level) / 2
    with np.errstate(invalid="ignore"):  # a unit root's variance is infinite in every draw
        quantiles = np.quantile(draws, shares, axis=0, method="inverted_cdf")
        mean, std, median, lower, upper = map(table, [draws.mean(0), draws.std(0), *quantiles])
    return Bands(mean, std, median, lower, upper, level)


@partial(jit, seldom=True)
def _on_system(params: Params, task: Task, system: Any, *arrays: Any) -> jax.Array:
    return task.function(task.structure, params, system, *task.options, *arrays)


def _on_draw(params: Params, task: Task, *arrays: Any) -> tuple[jax.Array, jax.Array]:
    system = evaluate(task.structure, params)
    return _on_system(params, task, system, *arrays), jax.numpy.isfinite(system.transition).all()
