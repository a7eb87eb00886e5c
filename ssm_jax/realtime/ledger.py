"""The results of a replay so far, and whether stored ones belong to it."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ssm_jax.analyze.judgment.statements import statements
from ssm_jax.errors import DataError, ModelError
from ssm_jax.estimate.fingerprint import judgment_print, model_change, model_print, series_digest
from ssm_jax.model.model import Model
from ssm_jax.model.parameters import flatten
from ssm_jax.realtime import store
from ssm_jax.realtime.records import Estimation, Record
from ssm_jax.realtime.tasks import Known, Plan


class Ledger:
    """Takes results as they finish, and writes each to the file if there is one."""

    def __init__(self, path: store.File | None, stored: store.Stored) -> None:
        self._path = path
        _, self.estimations, self.records, _ = stored
        self.failures: dict[pd.Timestamp, str] = {}

    def add_estimation(self, estimation: Estimation) -> None:
        for results in (self.estimations, self.records):
            for day in [day for day in results if day >= estimation.day]:
                del results[day]
        self.estimations[estimation.day] = estimation
        self._write(store.add_estimation, estimation)

    def add_record(self, record: Record) -> None:
        self.records[record.day] = record
        self._write(store.add_record, record)

    def add_failure(self, day: pd.Timestamp, error: BaseException) -> None:
        is_ours = isinstance(error, DataError | ModelError)
        self.failures[day] = str(error) if is_ours else f"{type(error).__name__}: {error}"
        self._write(store.add_failure, day, self.failures[day])

    def _write(self, add: Callable, *entry: Any) -> None:
        if self._path is not None:
            add(self._path, *entry)


def opened(path: store.File | None, options: dict[str, Any], model: Model) -> Ledger:
    """A new ledger, or the one in the file if that holds this very study."""
    if path is None or not Path(path).exists():
        if path is not None:
            store.create(path, options | {"model": model_print(model)})
        return Ledger(path, store.Stored(options, {}, {}, {}))
    stored = store.read(path)
    for name, value in options.items():
        if (then := stored.header.get(name)) != value:
            raise DataError(f"{path} holds a replay with {name}={then!r}, not {value!r}.")
    if change := model_change(stored.header["model"], model) or _other_values(stored, model):
        raise ModelError(f"{path} holds the replay of another model: {change}.")
    return Ledger(path, stored)


def inputs_digest(plan: Plan, data: Known) -> str:
    """A hash of one day's data and judgment. A series that is not yet out does not count."""
    known = {name: series.dropna() for name, series in data.items()}
    inputs = {
        name: [series_digest(series.index.asi8), series_digest(series.to_numpy())]
        for name, series in known.items()
        if len(series)
    }
    judgment = judgment_print(statements(plan.judge(data)))
    return hashlib.sha256(json.dumps([inputs, judgment], sort_keys=True).encode()).hexdigest()[:16]


def _other_values(stored: store.Stored, model: Model) -> str | None:
    """Parameters with priors count too: they are the first start, or are never estimated."""
    values = flatten(model.params)
    for name, then in stored.header["model"]["probed_at"].items():
        if not np.allclose(values[name], then, rtol=1e-9, atol=0):
            return f"{name} was {then}, not {values[name]}"
    return None
