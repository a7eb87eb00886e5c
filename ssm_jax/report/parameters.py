"""The table of parameter values and priors that a run writes."""

from typing import Any

import pandas as pd

from ssm_jax.estimate import Fit, Posterior
from ssm_jax.model.model import as_model
from ssm_jax.model.overview import prior_table
from ssm_jax.model.parameters import by_element, flatten


def parameter_table(result: Any) -> pd.DataFrame:
    """Every parameter of a model, fit or posterior, the estimated ones first."""
    model = as_model(result)
    values = by_element(flatten(model.params))
    if isinstance(result, Fit):
        table = result.table.rename(columns={"mode": "value"})
    elif isinstance(result, Posterior):
        table = result.summary().rename(columns={"mean": "value", "std": "std_error"})
        table = table.drop(columns=["50%", "mcse_mean", "ess_tail"])
    else:
        table = prior_table(model)
    estimated = table.index
    table = table.reindex([*table.index, *(name for name in values if name not in table.index)])
    value = table.pop("value").fillna(values) if "value" in table else pd.Series(values)
    table.insert(0, "value", value)
    table["description"] = [model._structure.descriptions.get(name) for name in table.index]
    # What has neither a value nor a prior plays no part, and could not be read back.
    return table[table["value"].notna() | table.index.isin(estimated)].rename_axis("parameter")
