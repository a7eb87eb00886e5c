"""Scores of a setting on a span of the data, with gradients that pass through every mode."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol, runtime_checkable

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float, Int

from ssm_jax._compiling import jit
from ssm_jax.analyze.binding import Bound
from ssm_jax.analyze.calendar import row_of
from ssm_jax.analyze.readout import readout, variables_of
from ssm_jax.errors import DataError, ModelError
from ssm_jax.estimate.target import point_at
from ssm_jax.estimate.tuning.dials import Setting
from ssm_jax.estimate.tuning.laplace import log_evidence, log_evidence_gradient
from ssm_jax.estimate.tuning.sensitivity import Result
from ssm_jax.estimate.tuning.solution import Solution, Solver
from ssm_jax.kalman.filtering import started_filter
from ssm_jax.kalman.smoothing import started_smoother
from ssm_jax.model.model import Model
from ssm_jax.model.structure import Params


class Score(NamedTuple):
    """`value` is maximised, on the scale of a log density. `figures` are reported."""

    value: float
    gradient: Callable[[], Setting]
    figures: dict[str, float]


@runtime_checkable
class Objective(Protocol):
    def score(self, solver: Solver, setting: Setting, span: range) -> Score:
        """The score of the rows in `span`. It may learn from earlier rows, but no later ones."""


@dataclass(frozen=True)
class EvidenceScore:
    def score(self, solver: Solver, setting: Setting, span: range) -> Score:
        if solver.dials.model.system_priors:
            raise ModelError(
                "With system priors the prior's mass is unknown, and so is the evidence. Tune for "
                "`objectives.forecasts()` instead."
            )
        ends = [(1, span.stop), (-1, span.start)] if span.start else [(1, span.stop)]
        signed = [(sign, solver.solve(setting, rows)) for sign, rows in ends]
        value = sum(sign * log_evidence(solution) for sign, solution in signed)
        return Score(
            value,
            lambda: np.sum([sign * log_evidence_gradient(x) for sign, x in signed], axis=0),
            {"log_evidence": value},
        )


@dataclass(frozen=True)
class _Rolling:
    start: Any
    every: int

    def windows(
        self, solver: Solver, setting: Setting, span: range, lead: int
    ) -> Iterator[tuple[Solution, range]]:
        """The rows to score, each run of them with the mode known `lead` periods before it."""
        index, first = solver.data.index, span.start or span.stop // 2
        if not span.start and self.start is not None:
            first = row_of(self.start, index)
        if not solver.dials.model._structure.presample + lead <= first < span.stop:
            raise DataError(
                f"Scoring must start inside {index[0]} to {index[span.stop - 1]}, and leave "
                "periods before it to estimate on. Change `start`, `horizon` or `until`."
            )
        for row in range(first, span.stop, self.every):
            yield (
                solver.solve(setting, row - lead + 1),
                range(row, min(row + self.every, span.stop)),
            )


@dataclass(frozen=True)
class ForecastScore(_Rolling):
    horizon: int

    def score(self, solver: Solver, setting: Setting, span: range) -> Score:
        """A forecast's log density is the rise in the log posterior when its datum is added."""
        terms = [
            (sign, solution, solver.seeing(solution.target, row - self.horizon + 1, also))
            for solution, rows in self.windows(solver, setting, span, self.horizon)
            for row in rows
            for sign, also in ((1, row), (-1, None))
        ]
        points = [point_at(target, solution.mode.point.position) for _, solution, target in terms]
        value = sum(term[0] * point.value for term, point in zip(terms, points, strict=True))

        def gradient() -> Setting:
            total = np.zeros(len(setting))
            for (sign, solution, target), point in zip(terms, points, strict=True):
                total += sign * point.gradient @ solution.response
                if solver.dials.calibrated.size:
                    total += sign * solver.dials.score(target, point.position, setting)
            return total

        return Score(value, gradient, {"log_score_per_period": 2 * value / len(terms)})


@dataclass(frozen=True)
class RevisionScore(_Rolling):
    variable: str

    def score(self, solver: Solver, setting: Setting, span: range) -> Score:
        """The log-likelihood of normal revisions at their own variance, but for a constant."""
        place = variables_of(solver.dials.model._structure, self.variable)[1]
        windows, whole = (
            list(self.windows(solver, setting, span, 1)),
            solver.solve(setting, span.stop),
        )
        scored = range(windows[0][1].start, span.stop)

        def path(estimator: Callable, rows: range) -> Callable[[Params], np.ndarray]:
            return lambda x: np.asarray(_path(estimator, x, whole.target.bound, place))[rows]

        final = path(started_smoother, scored)
        first = [(solution, path(started_filter, rows)) for solution, rows in windows]
        latest = final(whole.params)
        revisions = latest - np.concatenate([early(solution.params) for solution, early in first])
        if not np.isfinite(square := np.mean(revisions**2)) or square < 1e-20 * np.mean(latest**2):
            cause = (
                "is never revised" if np.isfinite(square) else "has no level that the data pin down"
            )
            raise ModelError(f"{self.variable} {cause}, so its revisions cannot be scored.")

        def gradient() -> Setting:
            by_first = np.concatenate([solution.derivative(early) for solution, early in first])
            return -revisions @ (whole.derivative(final) - by_first) / square

        with np.errstate(divide="ignore"):
            figures = {"rms_revision": square**0.5, "noise_to_signal": square**0.5 / latest.std()}
        return Score(-len(scored) / 2 * np.log(square), gradient, figures)


@partial(jit, static_argnums=0)
def _path(
    estimator: Callable, params: Params, bound: Bound, place: Int[Array, " 1"]
) -> Float[Array, " time"]:
    """One variable, filtered or smoothed; NaN while the data leave its level open."""
    structure, system = bound.structure, bound.system(params)
    found = estimator(system, bound.y)
    loading, intercept = readout(structure, system, place)
    mean = ((loading @ found.mean[..., None])[..., 0] + intercept)[:, 0]
    diffuse = jnp.hstack([found.diffuse[:, : len(structure.states)], found.reading_diffuse])
    return jnp.where(diffuse[:, place[0]], jnp.nan, mean)


@dataclass(frozen=True)
class OwnScore:
    function: Callable[[Model, pd.DataFrame], float]

    def score(self, solver: Solver, setting: Setting, span: range) -> Score:
        """Held-out rows are scored by the model fitted to the rows before them."""
        solution, data = solver.solve(setting, span.start or span.stop), solver.data.iloc[span]
        result = Result(solver.dials.model, lambda model: self.function(model, data))
        if (value := result(solution.params)).size != 1:
            raise ModelError(f"The objective must return one number, not {value.size}.")
        return Score(value[0], lambda: solution.derivative(result)[0], {"objective": value[0]})
