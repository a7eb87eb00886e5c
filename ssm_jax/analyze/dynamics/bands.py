"""A table for a model, or the spread of that table over a posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import numpy as np
import pandas as pd

from ssm_jax import figures
from ssm_jax._compiling import jit
from ssm_jax._display import Displayed, Part
from ssm_jax.analyze.draws import over_draws
from ssm_jax.analyze.readout import Names, chosen
from ssm_jax.errors import ModelError
from ssm_jax.model.model import Model, evaluate
from ssm_jax.model.structure import Params, Structure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Bands(Displayed):
    """A table's distribution over a posterior. `lower` to `upper` holds `level` of the draws."""

    mean: pd.DataFrame
    std: pd.DataFrame
    median: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float

    def plot(self, names: Names = None, *, ax: Any = None) -> "Figure":
        """Medians with their bands, for the columns under these names; by default the first.

        For responses the names are shocks, and for decompositions variables.
        """
        from ssm_jax.figures.intervals import intervals

        columns = self.median.columns
        known = list(columns.unique(0))
        default = known[: 9 if columns.nlevels == 1 else 1]
        shown = chosen(names, default, known, columns.names[0] or "column")
        median, lower, upper = (table[shown] for table in (self.median, self.lower, self.upper))
        if columns.names == ["shock", "variable"]:
            return figures.responses(median, lower=lower, upper=upper, ax=ax)
        return intervals(median, lower, upper, ax=ax)

    def _parts(self) -> list[Part]:
        heading = f"Medians; `lower` to `upper` holds {100 * self.level:g}% of the draws"
        return [heading, self.median]


def bands_of(
    draws: np.ndarray, level: float, labelled: Callable[[np.ndarray], pd.DataFrame]
) -> Bands:
    """The spread of `draws` along their first axis."""
    shares = 0.5, (1 - level) / 2, (1 + level) / 2
    with np.errstate(invalid="ignore"):  # a unit root's variance is infinite in every draw
        quantiles = np.quantile(draws, shares, axis=0, method="inverted_cdf")
        mean, std, median, lower, upper = map(labelled, [draws.mean(0), draws.std(0), *quantiles])
    return Bands(mean, std, median, lower, upper, level)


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
    batches = list(over_draws(model, task_at, task, *arrays))
    draws, solved = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    if not solved.all():
        raise ModelError(f"The model has no solution at {np.sum(~solved)} of the draws.")
    return bands_of(draws, level, table)


@partial(jit, seldom=True)
def _on_system(params: Params, task: Task, system: Any, *arrays: Any) -> jax.Array:
    return task.function(task.structure, params, system, *task.options, *arrays)


def task_at(params: Params, task: Task, *arrays: Any) -> tuple[jax.Array, jax.Array]:
    system = evaluate(task.structure, params)
    return _on_system(params, task, system, *arrays), jax.numpy.isfinite(system.transition).all()
