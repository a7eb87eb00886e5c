"""The Chicago Fed DSGE model (Campbell, Fisher and Justiniano, 2011) and their memo's study."""

from ssm_jax.models.chicago_dsge.results import Study, study
from ssm_jax.models.chicago_dsge.series import data, sample
from ssm_jax.models.chicago_dsge.specification import SHOCK_GROUPS, model
from ssm_jax.models.chicago_dsge.tunes import forward_guidance, gdp_plug

__all__ = [
    "SHOCK_GROUPS",
    "Study",
    "data",
    "forward_guidance",
    "gdp_plug",
    "model",
    "sample",
    "study",
]
