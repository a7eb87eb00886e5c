"""Small models with known posteriors, shared so that they compile once."""

import functools

import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy import stats

import ssm_jax as ssm
from ssm_jax.model import priors

Y = np.random.default_rng(0).normal(1.0, 2.0, 12)
DATA = pd.DataFrame({"y": Y}, index=pd.period_range("2000Q1", periods=len(Y), freq="Q"))


def independent(params):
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
    independent, {"mu": 0.5, "sigma": 1.0, "gain": 1.0, "floor": 0.0}, observables=["y"]
)


def normal_priors(mu=(0, 2), sigma=(1, 1.5), **fixed):
    """Priors of one family, so that all models made here share their compiled code."""
    return INDEPENDENT.with_params(**fixed).with_priors(
        mu=priors.normal(*mu), sigma=priors.normal(*sigma, lower=0)
    )


# The noise floor explains nearly all of the variance, so sigma has mass at its bound.
NEAR_ZERO = normal_priors(floor=1.8)


def quadrature(log_prior_sigma=lambda x: stats.norm(1, 1.5).logpdf(x), edges=(0, 12)):
    """Log evidence of NEAR_ZERO, and the expectation of any function of (mu, sigma)."""
    nodes, weights = np.polynomial.legendre.leggauss(300)
    half = (edges[1] - edges[0]) / 2
    mu, sigma = np.meshgrid(1 + 12 * nodes, edges[0] + half * (1 + nodes))
    kernel = stats.norm(mu, np.hypot(sigma, 1.8)).logpdf(Y[:, None, None]).sum(axis=0)
    mass = np.exp(kernel + stats.norm(0, 2).logpdf(mu) + log_prior_sigma(sigma))
    mass *= 12 * half * np.outer(weights, weights)
    return np.log(mass.sum()), lambda function: np.sum(function(mu, sigma) * mass) / mass.sum()


@functools.cache
def posterior(method):
    """Draws from NEAR_ZERO, made once for all tests."""
    if method == "nuts":
        return ssm.sample_nuts(NEAR_ZERO, DATA, draws=4000)
    return ssm.sample_metropolis(NEAR_ZERO, DATA, draws=8000, warmup=1000, proposal=method)
