"""How good forecasts were, and how much estimates were revised, beside simple benchmarks."""

from ssm_jax.realtime.estimates import Estimates
from ssm_jax.realtime.evaluation.accuracy import accuracy, diebold_mariano
from ssm_jax.realtime.evaluation.benchmarks import autoregression, hp_gap, hp_trend, random_walk
from ssm_jax.realtime.evaluation.errors import forecast_errors, split_errors
from ssm_jax.realtime.evaluation.revisions import revisions_by_lag, revisions_by_period

__all__ = [
    "Estimates",
    "accuracy",
    "autoregression",
    "diebold_mariano",
    "forecast_errors",
    "hp_gap",
    "hp_trend",
    "random_walk",
    "revisions_by_lag",
    "revisions_by_period",
    "split_errors",
]
