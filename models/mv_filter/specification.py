"""The model with the paper's priors and calibration."""

import functools
from importlib import resources

import pandas as pd

import ssm_jax as ssm

_CALIBRATION = {"lab_share": 0.7, "growth_ss": 2.5, "unr_ss": 5.45}
# The paper prints no bounds. Nothing may change sign, and these stay below one.
_FRACTIONS = {"alpha", "delta", "tau", "rho1", "phi1", "kappa1"}


def model(prior_weight: float = 40.0) -> ssm.Model:
    """The filter at its prior modes, set up for the paper's regularised likelihood.

    That is `log L - w/2 Σ ((θ - mode) / dispersion)²` inside bounds, with w the `prior_weight`.
    The paper does not state w; 40 is inferred from its table. At 1 the dispersions are ordinary
    prior standard deviations, and at 0 the fit is maximum likelihood.
    """
    if not 0 <= prior_weight < float("inf"):
        raise ssm.ModelError(f"prior_weight must be zero or positive, not {prior_weight}.")
    table, priors = paper_estimates(), {}
    for name, row in table.iterrows():
        upper = 1 if name in _FRACTIONS else None
        priors[name] = (
            ssm.priors.normal(
                row.prior_mode, row.prior_dispersion / prior_weight**0.5, lower=0, upper=upper
            )
            if prior_weight
            else ssm.priors.flat(lower=0, upper=upper)
        )
    return _equations().with_params(_CALIBRATION | table.prior_mode.to_dict()).with_priors(priors)


def paper_estimates() -> pd.DataFrame:
    """The paper's table: modes and dispersions, prior and posterior."""
    with (resources.files(__package__) / "paper.csv").open() as file:
        return pd.read_csv(file, index_col="parameter")


@functools.cache
def _equations() -> ssm.Model:
    """Read once, so that every `model()` shares its compiled code."""
    with resources.as_file(resources.files(__package__) / "mv_filter.model") as path:
        return ssm.read_model(path).with_data_rules(frequency="Q", optional=["PIE4_PIELTE_"])
