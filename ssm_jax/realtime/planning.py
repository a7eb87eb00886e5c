"""From the arguments of `replay` to its days and its plan."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from ssm_jax.analyze.binding import observations
from ssm_jax.analyze.forecasting import reported_variables
from ssm_jax.analyze.judgment.statements import statements
from ssm_jax.analyze.readout import Names, variables_of
from ssm_jax.data.dates import parse_dates
from ssm_jax.data.periods import to_periods
from ssm_jax.data.vintages import Day, Vintages, day_number
from ssm_jax.errors import DataError, ModelError
from ssm_jax.estimate.source import sample_of
from ssm_jax.estimate.tuning.tune import Tuning
from ssm_jax.model.components import rescale
from ssm_jax.model.components.layout import scale_name
from ssm_jax.model.model import Model, as_model
from ssm_jax.realtime.tasks import Known, Plan, as_known, rows_needed

Answer = TypeVar("Answer")


def timestamp(day: Day) -> pd.Timestamp:
    """The day; for a month, quarter or year, its last."""
    return pd.Timestamp(np.datetime64(day_number(day), "D"))


def check_vintages(vintages: Any) -> None:
    if not isinstance(vintages, Vintages):
        raise DataError(
            f"Expected Vintages, not {type(vintages).__name__}. `Vintages.from_lags` makes them "
            "from one set of data."
        )


def chosen_days(
    vintages: Vintages, start: Day | None, end: Day | None, days: Iterable[Day] | None = None
) -> list[pd.Timestamp]:
    """The `days`, by default those of the releases, from `start` to `end`, both in full."""
    check_vintages(vintages)
    given: Any = vintages.days if days is None else days if is_list_like(days) else [days]
    found = sorted({timestamp(day) for day in given})
    first = pd.Timestamp.min if start is None else first_day(start)
    last = pd.Timestamp.max if end is None else timestamp(end)
    if not (kept := [day for day in found if first <= day <= last]):
        span = f"run from {found[0]:%Y-%m-%d} to {found[-1]:%Y-%m-%d}" if found else "are none"
        raise DataError(f"No day lies between start={start!r} and end={end!r}: the days {span}.")
    return kept


def planned(
    model: Any,
    vintages: Vintages,
    days: list[pd.Timestamp],
    *,
    estimates: bool,
    variables: Names,
    periods: int,
    judgment: Any,
) -> tuple[Plan, Model]:
    """The plan, and the model as it is built on the first day that has one."""
    _refuse_hindsight(model, vintages, days[0])
    build = model if callable(model) else _builder(as_model(model), estimates)
    judge = judgment if callable(judgment) else partial(_constant, statements(judgment))
    plan = Plan(build, judge, estimates, (), periods)

    def inspect(day: pd.Timestamp) -> tuple[Model, int]:
        data = as_known(vintages.as_of(day))
        model = plan.model(data)
        frame = observations(model, data)
        return model, max(len(frame), rows_needed(model, frame, day, periods))

    first, rows = _first_answer(inspect, days)
    # Of the later vintages only their length is used, to pad the others.
    rows = max(rows, _first_answer(inspect, days[::-1])[1])
    structure = first._structure
    names, _ = (
        reported_variables(structure) if variables is None else variables_of(structure, variables)
    )
    return replace(plan, variables=tuple(names), rows=rows), first


def _refuse_hindsight(source: Any, vintages: Vintages, opening: pd.Timestamp) -> None:
    """A fit, a posterior or a tuning must not have seen a period that was published later."""
    sample = source._seen if isinstance(source, Tuning) else sample_of(source)
    if sample is None or not isinstance(sample.index, pd.PeriodIndex):
        return
    known = {name.casefold(): x.dropna().index for name, x in vintages.as_of(opening).items()}

    def was_out(name: str, period: pd.Period) -> bool:
        if (out := known.get(name.casefold())) is None:
            return period.start_time <= opening
        return len(out) > 0 and period.start_time <= out[-1].end_time

    ends = {str(name): series.last_valid_index() for name, series in sample.items()}
    if late := [end for name, end in ends.items() if end is not None and not was_out(name, end)]:
        raise ModelError(
            f"This estimate used data up to {max(late)}, which were not known on "
            f"{opening:%Y-%m-%d}. Pass the model as it was before estimation or, if you "
            "want that hindsight, the estimate's `.model`."
        )


def _builder(model: Model, estimates: bool) -> Callable[[Known], Model]:
    is_scaled = model._structure.parts is not None and any(
        model.params.get(scale_name(name), 1) != 1 for name in model.observables
    )
    return partial(rescale if is_scaled and estimates and model.priors else _constant, model)


def _constant(value: Answer, data: Known) -> Answer:
    return value


def _first_answer(question: Callable[[pd.Timestamp], Answer], days: list[pd.Timestamp]) -> Answer:
    """A day that cannot answer will be reported when its turn comes, unless none can."""
    for day in days[:-1]:
        try:
            return question(day)
        except Exception:
            continue
    return question(days[-1])


def first_day(start: Day) -> pd.Timestamp:
    """The day; for a month, quarter or year, its first."""
    if isinstance(start, str | int):
        (stamp,) = parse_dates([str(start)]).values()
        start = to_periods([stamp], stamp.unit)[0]
    return start.start_time if isinstance(start, pd.Period) else timestamp(start)
