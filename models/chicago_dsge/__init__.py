"""The Chicago Fed DSGE model (Campbell, Fisher and Justiniano, 2011) and their memo's study."""

from ssm_jax.models.chicago_dsge.series import ESTIMATION_SAMPLE, data
from ssm_jax.models.chicago_dsge.specification import SHOCK_GROUPS, model

__all__ = ["ESTIMATION_SAMPLE", "SHOCK_GROUPS", "data", "model"]
