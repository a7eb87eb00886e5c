import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpy.testing import assert_allclose
from numpyro.infer import SVI, Trace_ELBO, autoguide
from numpyro.infer.util import log_density
from scipy import linalg, stats

import ssm_jax as ssm
from ssm_jax.model import priors
from tests.estimate.examples import DATA, INDEPENDENT, Y, independent


def autoregression(params):
    rho = params["rho"]
    variance = jnp.where(jnp.abs(rho) < 1, 1 / (1 - rho**2), jnp.nan)
    one = np.ones((1, 1))
    initial = ssm.Initial(jnp.full(1, 2 / (1 - rho)), variance * one)
    return ssm.StateSpace(rho * one, one, one, one, 0.5 * one, [2.0], [-1.0], initial)


def dense(rho, periods):
    cov = linalg.toeplitz(rho ** np.arange(periods)) / (1 - rho**2) + 0.5 * np.eye(periods)
    return stats.multivariate_normal(np.full(periods, 2 / (1 - rho) - 1), cov)


def test_prior_predictive_draws_have_the_marginal_distribution():
    model = INDEPENDENT.with_priors(mu=priors.normal(3, 2))
    found = ssm.sample_prior(model, DATA, draws=2000)
    samples = found.observations["y"].unstack()
    assert list(samples.columns) == list(DATA.index)
    assert stats.kstest(samples.iloc[:, 5], stats.norm(3, 5**0.5).cdf).pvalue > 0.01
    assert stats.kstest(samples.sub(found.draws["mu"], axis=0).stack(), "norm").pvalue > 0.01
    assert found.rejected == 0
    with pytest.raises(ssm.ModelError, match="flat prior of mu"):
        ssm.sample_prior(INDEPENDENT.with_priors(mu=priors.flat(lower=0)))


def test_draws_without_a_solution_are_replaced_and_counted():
    model = ssm.Model(autoregression, {"rho": 0.5}).with_priors(rho=priors.uniform(0, 2))
    found = ssm.sample_prior(model, periods=3)
    assert stats.kstest(found.draws["rho"], "uniform").pvalue > 0.01
    assert_allclose(found.rejected, 0.5, atol=0.04)
    assert found.observations.shape == (3000, 1)
    assert np.isfinite(found.observations).all().all()


def test_a_panel_has_each_members_density_and_draws():
    rhos = np.array([0.2, 0.7])
    panel = ssm.StateSpaceDistribution(jax.vmap(autoregression)({"rho": rhos}), 4, batch_shape=(2,))
    draws = np.array(jax.jit(lambda key: panel.sample(key, (5000,)))(jax.random.key(0)))
    assert draws.shape == (5000, 2, 4, 1)
    for member, rho in enumerate(rhos):
        assert_allclose(draws[:, member, :, 0].mean(axis=0), dense(rho, 4).mean, atol=0.1)
        assert_allclose(np.cov(draws[:, member, :, 0].T), dense(rho, 4).cov, atol=0.15)

    y = draws[0]
    y[1, -1] = np.nan

    def countries():
        with numpyro.plate("country", 2):
            numpyro.sample("y", panel, obs=y)

    exact = dense(0.2, 4).logpdf(y[0, :, 0]) + dense(0.7, 3).logpdf(y[1, :3, 0])
    assert_allclose(log_density(countries, (), {}, {})[0], exact)
    with pytest.raises(ssm.DataError, match="must end in"):
        panel.log_prob(y[..., 0])
    with pytest.raises(ssm.ModelError, match="must begin with the axes"):
        ssm.StateSpaceDistribution(autoregression({"rho": 0.5}), 4, batch_shape=(2,))


@pytest.mark.slow
def test_variational_inference_finds_a_conjugate_posterior():
    def model():
        params = INDEPENDENT.params | {"mu": numpyro.sample("mu", dist.Normal(3, 0.5))}
        numpyro.sample("y", ssm.StateSpaceDistribution(independent(params), len(Y)), obs=Y[:, None])

    optimiser = numpyro.optim.Adam(lambda step: 0.1 / (1 + step / 50))
    svi = SVI(model, autoguide.AutoNormal(model), optimiser, Trace_ELBO(8))
    found = svi.run(jax.random.key(0), 3000, progress_bar=False).params
    precision = len(Y) + 4
    assert_allclose(found["mu_auto_loc"], (Y.sum() + 12) / precision, atol=0.02)
    assert_allclose(found["mu_auto_scale"], precision**-0.5, atol=0.02)
