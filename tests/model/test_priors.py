import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from ssm_jax.errors import ModelError
from ssm_jax.model import priors
from ssm_jax.model.priors.summary import describe, moments

BY_OWN_PARAMETERS = [
    (priors.normal(1, 2), stats.norm(1, 2)),
    (priors.truncated_normal(loc=1, scale=2, lower=0), stats.truncnorm(-0.5, np.inf, 1, 2)),
    (priors.truncated_normal(loc=0, scale=1, lower=9, upper=10), stats.truncnorm(9, 10)),
    (priors.beta(a=2, b=5, shift=-1, width=3), stats.beta(2, 5, -1, 3)),
    (priors.gamma(shape=3, scale=0.5, shift=1), stats.gamma(3, 1, 0.5)),
    (priors.inverse_gamma_variance(shape=4, scale=2), stats.invgamma(4, 0, 2)),
    (priors.inverse_gamma_std(s=2, nu=6), stats.gengamma(3, -2)),
    (priors.uniform(-1, 3), stats.uniform(-1, 4)),
]


@pytest.mark.parametrize(("prior", "reference"), BY_OWN_PARAMETERS)
def test_density_and_moments_are_scipys(prior, reference):
    points = np.append(reference.ppf([0.01, 0.3, 0.9]), [-7.0, 12.0])
    assert_allclose(jax.jit(prior.log_prob)(points), reference.logpdf(points), rtol=1e-10)
    found = jax.jit(lambda p: (p.mean, p.variance))(prior)
    assert_allclose(found, reference.stats("mv"), rtol=1e-8)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        (priors.beta, {"shift": -1, "width": 4}),
        (priors.gamma, {"shift": -0.5}),
        (priors.inverse_gamma_std, {"shift": 0.1}),
        (priors.inverse_gamma_variance, {}),
        (priors.truncated_normal, {"lower": 0.3}),
        pytest.param(priors.truncated_normal, {"lower": 0, "upper": 2.5}, marks=pytest.mark.slow),
        (priors.uniform, {}),
    ],
)
def test_stated_moments_are_the_moments_by_quadrature(family, options):
    density = jax.jit(lambda prior, x: jax.numpy.exp(prior.log_prob(x)))
    for mean, std in np.random.default_rng(0).uniform([0.9, 0.05], [1.5, 0.5], (4, 2)):
        prior = family(mean=mean, std=std, **options)
        edges = prior.support.lower_bound, getattr(prior.support, "upper_bound", np.inf)
        found = sum(
            integrate.quad_vec(
                lambda x, prior=prior: float(density(prior, x)) * x ** np.arange(3), *part
            )[0]
            for part in [(float(edges[0]), mean), (mean, float(edges[1]))]
        )
        assert_allclose(found, [1, mean, mean**2 + std**2], rtol=1e-6)


def test_dynares_inverse_gamma():
    assert_allclose(priors.inverse_gamma_std(0.1, 2).log_prob(0.5), -2.99088, atol=5e-6)
    unbounded = priors.inverse_gamma_std(0.1, np.inf).log_prob(0.5)
    assert_allclose(unbounded, stats.gengamma(1, -2, scale=0.1 / np.sqrt(np.pi)).logpdf(0.5))


def test_a_tight_inverse_gamma_is_nearly_normal():
    assert_allclose(
        priors.inverse_gamma_std(1, 1e-4).log_prob(1.0), stats.norm(1, 1e-4).logpdf(1), atol=1e-5
    )


def test_bounds_limit_the_support_without_renormalising():
    prior = priors.normal(0.5, 1, lower=0, upper=1)
    inside = stats.norm(0.5, 1).logpdf([0, 0.2, 1])
    assert_allclose(prior.log_prob(np.array([-0.1, 0, 0.2, 1, 2])), [-np.inf, *inside, -np.inf])
    assert_allclose(priors.flat(lower=0).log_prob(np.array([-1, 0, 5.0])), [-np.inf, 0, 0])


@pytest.mark.parametrize(
    ("family", "options"),
    [
        (priors.inverse_gamma_std, {}),
        pytest.param(priors.truncated_normal, {"lower": 0}, marks=pytest.mark.slow),
    ],
)
def test_density_is_differentiable_in_solved_hyperparameters(family, options):
    density = jax.jit(lambda prior: prior.log_prob(0.7))
    slopes = jax.jacfwd(density)(family(mean=1.0, std=0.6, **options)).hyperparameters
    for name, (mean, std) in {"mean": (1e-5, 0), "std": (0, 1e-5)}.items():
        up, down = (family(mean=1 + s * mean, std=0.6 + s * std, **options) for s in (1, -1))
        assert_allclose(slopes[name], (density(up) - density(down)) / 2e-5, rtol=1e-6)
    assert density._cache_size() == 1


def test_gradient_is_finite_outside_the_support():
    assert jax.jit(jax.grad(priors.gamma(1, 0.5).log_prob))(-1.0) == 0


@pytest.mark.parametrize(
    ("prior", "reference", "lower", "upper"),
    [
        (priors.normal(0, 2, lower=1), stats.norm(0, 2), 1, np.inf),
        (priors.gamma(shape=2, scale=1), stats.gamma(2), 0, np.inf),
        (priors.beta(a=2, b=3, lower=0.9), stats.beta(2, 3), 0.9, 1),
        (priors.inverse_gamma_std(s=2, nu=6, upper=0.5), stats.gengamma(3, -2), 0, 0.5),
        (priors.flat(1, 2), stats.uniform(1, 1), 1, 2),
    ],
)
def test_draws_follow_the_density_inside_the_bounds(prior, reference, lower, upper):
    draws = jax.jit(lambda key: prior.sample(key, (2000,)))(jax.random.key(0))
    low, high = reference.cdf([lower, upper])
    assert stats.kstest((reference.cdf(draws) - low) / (high - low), "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (lambda: priors.beta(0.5, 0.6), "std must be less than 0.5"),
        (lambda: priors.beta(1.2, 0.1), "mean must lie between"),
        (lambda: priors.gamma(-1, 1), "mean must lie between"),
        (lambda: priors.gamma(1, 1, upper=-1), "leave nothing"),
        (lambda: priors.gamma(mean=1, scale=1), "mean and std, or by shape and scale"),
        (lambda: priors.normal(0, 0), "std must be positive"),
        (lambda: priors.normal(0, np.inf), "std must be finite"),
        (lambda: priors.normal(np.nan, 1), "mean must be finite"),
        (lambda: priors.normal("a", 1), "must be a number"),
        (lambda: priors.normal([0, 0], [1, 1, 1]), "shapes"),
        (lambda: priors.flat(1, 1), "lower must be less than upper"),
        (lambda: priors.uniform(lower=0), "two finite bounds"),
        (lambda: priors.truncated_normal(mean=1, std=2, lower=0), "so wide"),
        (lambda: priors.flat(lower=0).sample(jax.random.key(0)), "infinite mass"),
    ],
)
def test_impossible_priors_are_refused(state, message):
    with pytest.raises(ModelError, match=message):
        state()


@pytest.mark.parametrize(
    ("prior", "words", "mean"),
    [
        (priors.normal([1, 2], 0.5, lower=0), "normal(mean=[1, 2], std=0.5, lower=0)", [1, 2]),
        (dist.LogNormal(0.0, 2.0), "LogNormal(loc=0, scale=2)", np.exp(2)),
        (dist.HalfCauchy(1.0), "HalfCauchy(scale=1)", np.inf),
        (dist.LKJCholesky(2), "LKJCholesky(concentration=1)", np.nan),
    ],
)
def test_any_prior_can_be_described(prior, words, mean):
    assert describe(prior) == words
    assert_allclose(moments(prior, prior.shape())[0], mean)
