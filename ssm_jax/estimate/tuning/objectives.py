"""What `tune_priors` can aim for."""

from collections.abc import Callable
from typing import Any

from ssm_jax.estimate.feedback import require_counts
from ssm_jax.estimate.tuning.eliciting import Probability
from ssm_jax.estimate.tuning.scores import EvidenceScore, ForecastScore, RevisionScore
from ssm_jax.model.model import Model

__all__ = ["evidence", "forecasts", "probability", "revisions"]


def evidence() -> EvidenceScore:
    """Laplace's approximation to the log evidence: empirical Bayes."""
    return EvidenceScore()


def forecasts(*, horizon: int = 1, start: Any = None, every: int = 8) -> ForecastScore:
    """The log density of the observables, each forecast `horizon` periods ahead out of sample.

    The model is estimated again `every` so many periods. Scoring begins in the period `start`, by
    default half way through the sample.
    """
    require_counts(1, horizon=horizon, every=every)
    return ForecastScore(start, every, horizon)


def revisions(variable: str, *, start: Any = None, every: int = 8) -> RevisionScore:
    """Small revisions from each period's first estimate of `variable` to that on the whole sample.

    `start` and `every` are as for `forecasts`. The data themselves are never revised.
    """
    require_counts(1, every=every)
    if not isinstance(variable, str):
        raise TypeError(f"Name one variable whose revisions to score; got {variable!r}.")
    return RevisionScore(start, every, variable)


def probability(
    function: Callable[[Model], Any],
    *,
    lower: float = -float("inf"),
    upper: float = float("inf"),
    level: float = 0.9,
    draws: int = 4000,
    name: str | None = None,
) -> Probability:
    """That `function(model)` lies between `lower` and `upper` with prior probability `level`.

    The function returns one number, and JAX must be able to trace it. `name` labels the results.
    """
    require_counts(100, draws=draws)
    if not callable(function):
        raise TypeError(f"Expected a function of the model, not {function!r}.")
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.9 does; got {level!r}.")
    if not lower < upper or (lower, upper) == (-float("inf"), float("inf")):
        raise ValueError(f"Give `lower`, `upper` or both, in that order; got {lower} and {upper}.")
    name = name or getattr(function, "__name__", "property").strip("<>")
    return Probability(function, lower, upper, level, draws, f"P({lower:g} < {name} < {upper:g})")
