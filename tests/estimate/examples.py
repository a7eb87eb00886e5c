"""Small models with known posteriors, shared so that they compile once."""

import jax.numpy as jnp
import numpy as np
import pandas as pd

import ssm_jax as ssm
from ssm_jax.model import priors

Y = np.random.default_rng(0).normal(1.0, 2.0, 12)
DATA = pd.DataFrame({"y": Y}, index=pd.period_range("2000Q1", periods=len(Y), freq="Q"))


def _independent(params):
    """y ~ N(gain * mu, sigma² + floor²), independently in each period."""
    return ssm.StateSpace(
        transition=np.zeros((1, 1)),
        shock_loading=np.ones((1, 1)),
        shock_cov=jnp.full((1, 1), params["sigma"] ** 2),
        design=np.ones((1, 1)),
        noise_cov=jnp.full((1, 1), params["floor"] ** 2),
        obs_intercept=jnp.full(1, params["gain"] * params["mu"]),
        initial=ssm.Initial(np.zeros(1), np.zeros((1, 1))),
    )


INDEPENDENT = ssm.Model(
    _independent, {"mu": 0.5, "sigma": 1.0, "gain": 1.0, "floor": 0.0}, observables=["y"]
)


def normal_priors(mu=(0, 2), sigma=(1, 1.5), **fixed):
    """Priors of one family, so that all models made here share their compiled code."""
    return INDEPENDENT.with_params(**fixed).with_priors(
        mu=priors.normal(*mu), sigma=priors.normal(*sigma, lower=0)
    )
