"""A model's parameters, priors and equations, laid out to be read."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ssm_jax._display import Part
from ssm_jax.kalman.system import is_concrete
from ssm_jax.model.model import Model
from ssm_jax.model.parameters import by_element, element_names, flatten


def overview(model: Model) -> Iterator[Part]:
    structure = model._structure
    yield repr(model).strip("<>")
    variables = [name for name in model.states if name not in structure.auxiliary]
    axes = {"Variables": variables, "Shocks": model.shocks, "Observables": model.observables}
    for kind, names in axes.items():
        if names:
            yield f"{kind}: {', '.join(titled(name, structure.descriptions) for name in names)}"
    if structure.equations:
        yield from ("Equations:", structure.equations)
    # Under `jit` or `grad` the values are not known yet.
    if flatten(model.params) and is_concrete((model.params, model.priors)):
        yield _parameters(model)
    if model.system_priors:
        yield f"System priors: {', '.join(model.system_priors)}"


def titled(name: str, descriptions: Mapping[str, str]) -> str:
    return f"{descriptions[name]} ({name})" if descriptions.get(name) else name


def _parameters(model: Model) -> pd.DataFrame:
    table = pd.Series(by_element(flatten(model.params))).to_frame("value")
    if model.priors:
        table["prior"] = prior_table(model)["prior"].reindex(table.index, fill_value="")
    if any(descriptions := [model.descriptions.get(name, "") for name in table.index]):
        table["description"] = descriptions
    return table.rename_axis(columns="parameter")


def prior_table(model: Model) -> pd.DataFrame:
    """For each estimated number its `prior`, with `prior_mean` and `prior_std` if it has them."""
    from ssm_jax.model.priors.summary import describe, moments

    values, rows = flatten(model.params), {}
    for name, prior in model.priors.items():
        shape = np.shape(values[name])
        means, stds = moments(prior, shape)
        for element, mean, std in zip(
            element_names(name, shape), means.flat, stds.flat, strict=True
        ):
            rows[element] = {"prior": describe(prior), "prior_mean": mean, "prior_std": std}
    return pd.DataFrame.from_dict(rows, orient="index")


def prior_curves(model: Model, spans: pd.DataFrame) -> dict[str, pd.Series]:
    """Prior densities from `low` to `high` of each row, and over the prior's bulk if it is near."""
    from ssm_jax.model.priors.summary import density_curve

    values, stated, curves = flatten(model.params), prior_table(model), {}
    for name, prior in model.priors.items():
        shape = np.shape(values[name])
        for element, label in enumerate(element_names(name, shape)):
            if label in spans.index:
                low, high = spans.loc[label, ["low", "high"]]
                mean, std = stated.loc[label, ["prior_mean", "prior_std"]]
                room = 3 * (high - low) or np.nan_to_num(3 * std, posinf=0)
                left = max(np.fmin(low, mean - 2.5 * std), low - room)
                right = min(np.fmax(high, mean + 2.5 * std), high + room)
                grid = np.linspace(left, right, 300)
                curve = pd.Series(density_curve(prior, shape, element, grid), grid)
                curves[label] = curve[curve > 0]
    return curves
