"""The IMF's multivariate filter: potential output and the NAIRU, on US data."""

from ssm_jax.models.mv_filter.series import data, prepare
from ssm_jax.models.mv_filter.specification import model, paper_estimates
from ssm_jax.models.mv_filter.study import (
    charts,
    judgment,
    levels,
    relative_variances,
    replication,
    sample,
)

__all__ = [
    "charts",
    "data",
    "judgment",
    "levels",
    "model",
    "paper_estimates",
    "prepare",
    "relative_variances",
    "replication",
    "sample",
]
