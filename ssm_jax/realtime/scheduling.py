"""Hand the vintages to an executor: estimations one after another, all the rest side by side."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

import pandas as pd

from ssm_jax.data.vintages import Vintages
from ssm_jax.realtime.ledger import Ledger, inputs_digest
from ssm_jax.realtime.parcels import Parcel
from ssm_jax.realtime.records import Estimation, Record
from ssm_jax.realtime.tasks import Known, Plan, Regime, as_known, estimate, project

# Each waiting task holds its day's data, so this bounds the memory.
_MOST_WAITING = 256


class Run:
    """One pass over the days. `advance` is called once for each, when it is settled."""

    def __init__(
        self, plan: Plan, ledger: Ledger, executor: Executor | None, advance: Callable[[], Any]
    ) -> None:
        self._plan, self._ledger = Parcel(plan), ledger
        self._executor, self._advance = executor, advance
        self._waiting: dict[Future, tuple[pd.Timestamp, str, Estimation]] = {}
        self.first_error: BaseException | None = None

    def through(self, vintages: Vintages, days: list[pd.Timestamp], refit: str | None) -> None:
        regime: Parcel[Regime] | None = None
        try:
            for day in days:
                data = as_known(vintages.as_of(day))
                last = None if regime is None else regime.content.estimation
                attempt = _attempted(inputs_digest, self._plan.content, data)
                if self._has_failed(day, attempt):
                    continue
                # After a failure the estimation stays due, so the next vintage takes it on.
                if last is None or (refit and day.to_period(refit) != last.day.to_period(refit)):
                    if (estimation := self._estimation(day, data, last)) is None:
                        continue
                    regime = Parcel(Regime(self._plan, data, estimation))
                assert regime is not None
                self._project(regime, day, data, attempt.result())
            while self._waiting:
                self._collect()
        finally:
            for future in self._waiting:
                future.cancel()

    def _estimation(
        self, day: pd.Timestamp, data: Known, last: Estimation | None
    ) -> Estimation | None:
        stored = self._ledger.estimations.get(day)
        if stored is not None and stored.after == (last and last.day):
            return stored
        future = self._submit(estimate, self._plan, day, data, last)
        while not future.done():
            self._collect(future)
        if self._has_failed(day, future):
            return None
        self._ledger.add_estimation(future.result())
        return future.result()

    def _project(self, regime: Parcel[Regime], day: pd.Timestamp, data: Known, inputs: str) -> None:
        estimation, stored = regime.content.estimation, self._ledger.records.get(day)
        if stored is not None and stored.estimation.day == estimation.day:
            self._advance()
            return
        self._waiting[self._submit(project, regime, day, data)] = day, inputs, estimation
        self._collect(timeout=None if len(self._waiting) >= _MOST_WAITING else 0)

    def _submit(self, task: Callable, *arguments: Any) -> Future:
        if self._executor is None:
            return _attempted(task, *arguments)
        # A broken executor refuses new work, which must not cost the results that are in.
        submitted = _attempted(self._executor.submit, task, *arguments)
        return submitted if submitted.exception() else submitted.result()

    def _collect(self, *others: Future, timeout: float | None = None) -> None:
        done, _ = wait([*self._waiting, *others], timeout, FIRST_COMPLETED)
        for future in done.difference(others):
            day, inputs, estimation = self._waiting.pop(future)
            if not self._has_failed(day, future):
                self._ledger.add_record(Record(day, inputs, estimation, future.result()))
                self._advance()

    def _has_failed(self, day: pd.Timestamp, future: Future) -> bool:
        try:
            future.result()
        except Exception as error:
            self.first_error = self.first_error or error
            self._ledger.add_failure(day, error)
            self._advance()
            return True
        return False


def _attempted(function: Callable, *arguments: Any) -> Future:
    """The outcome of a call made here and now."""
    future: Future = Future()
    try:
        future.set_result(function(*arguments))
    except Exception as error:
        future.set_exception(error)
    return future
