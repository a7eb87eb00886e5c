import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import ssm_jax as ssm
from ssm_jax.model import priors
from tests.estimate.examples import DATA, NEAR_ZERO, normal_priors, posterior, quadrature


@pytest.mark.parametrize("sampler", ["nuts", "single", "block"])
@pytest.mark.parametrize("method", ["bridge", "harmonic_mean"])
def test_evidence_matches_quadrature(sampler, method):
    found = ssm.evidence(posterior(sampler), method=method)
    assert abs(found.log_evidence - quadrature()[0]) < 4 * found.std_error < 0.15


def test_laplace_is_the_same_from_a_fit_and_from_a_posterior():
    laplace = ssm.evidence(ssm.fit_map(NEAR_ZERO, DATA))
    assert laplace == ssm.evidence(posterior("nuts"), method="laplace")
    with pytest.raises(ValueError, match="needs draws"):
        ssm.evidence(ssm.fit_map(NEAR_ZERO, DATA), method="bridge")


def test_probabilities_follow_the_evidence():
    fits = {name: ssm.fit_map(normal_priors(mu=(m, 1)), DATA) for name, m in [("a", 1), ("b", 3)]}
    table = ssm.compare_models(fits)
    odds = np.exp(fits["a"].log_evidence - fits["b"].log_evidence)
    assert_allclose(table["probability"], np.array([odds, 1]) / (1 + odds))


def test_other_data_and_flat_priors_are_not_comparable():
    base = ssm.fit_map(normal_priors(), DATA)
    others = {
        "data are not those of base": ssm.fit_map(normal_priors(), DATA + 1),
        "flat prior of mu": ssm.fit_map(normal_priors().with_priors(mu=priors.flat()), DATA),
    }
    for reason, other in others.items():
        with pytest.warns(ssm.EstimationWarning, match=reason):
            table = ssm.compare_models({"base": base, "other": other})
        assert table["probability"].isna().all()


def _level(params):
    return ssm.StateSpace(
        jnp.full((1, 1), params["root"]),
        np.ones((1, 1)),
        np.full((1, 1), 0.1),
        np.ones((1, 1)),
        noise_cov=jnp.full((1, 1), params["sigma"] ** 2),
        initial=ssm.Initial(np.zeros(1), np.eye(1), jnp.full((1, 1), params["diffuse"])),
    )


def test_differences_in_the_diffuse_start_are_explained():
    level = ssm.Model(_level, {"root": 1.0, "sigma": 1.0, "diffuse": 1.0}, observables=["y"])
    level = level.with_priors(sigma=priors.normal(1, 1, lower=0))
    fits = {
        "level": ssm.fit_map(level, DATA),
        "same": ssm.fit_map(level.with_priors(sigma=priors.normal(2, 1, lower=0)), DATA),
        "scaled": ssm.fit_map(level.with_params(diffuse=10.0), DATA),
        "seasonal": ssm.fit_map(level.with_params(root=-1.0), DATA),
        "stationary": ssm.fit_map(normal_priors(), DATA),
    }
    with pytest.warns(ssm.EstimationWarning):
        notes = ssm.compare_models(fits)["note"]
    assert notes["same"] == ""
    assert f"adds {fits['scaled'].log_evidence - fits['level'].log_evidence:.4f}" in notes["scaled"]
    assert "in other ways" in notes["seasonal"]
    assert "determine 0 of its diffuse" in notes["stationary"]
