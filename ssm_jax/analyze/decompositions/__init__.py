"""Totals split into parts that add up exactly."""

from ssm_jax.analyze.decompositions.errors import forecast_error_decomposition
from ssm_jax.analyze.decompositions.history import data_decomposition, shock_decomposition
from ssm_jax.analyze.decompositions.scaled import scaled_responses
from ssm_jax.analyze.decompositions.variance import variance_decomposition

__all__ = [
    "data_decomposition",
    "forecast_error_decomposition",
    "scaled_responses",
    "shock_decomposition",
    "variance_decomposition",
]
