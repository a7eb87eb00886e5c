"""MPMOD: an annual model of the US output gap, with a policy rule and a term structure."""

from ssm_jax.models.mpmod.series import data, outside_trend
from ssm_jax.models.mpmod.specification import model
from ssm_jax.models.mpmod.study import cases, charts, judgment, sample, scenarios, with_trend

__all__ = [
    "cases",
    "charts",
    "data",
    "judgment",
    "model",
    "outside_trend",
    "sample",
    "scenarios",
    "with_trend",
]
