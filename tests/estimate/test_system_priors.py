import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ssm_jax as ssm
from tests.estimate.examples import DATA, INDEPENDENT, Y


def triple(model):
    return 3 * model.system().obs_intercept[0]


PLAIN = INDEPENDENT.with_params(sigma=2.0).with_priors(mu=ssm.priors.normal(0, 1))
MODEL = PLAIN.with_system_priors(triple=(triple, ssm.priors.normal(-3.0, 1.5)))
# The system prior is one more normal on mu, with mean -1 and precision 4.
PRECISION = 1 + 4 + len(Y) / 4
MEAN = (-4 + Y.sum() / 4) / PRECISION


def test_the_mode_and_the_log_posterior_hold_the_system_prior():
    row = ssm.fit_map(MODEL, DATA).table.loc["mu"]
    assert (row["mode"], row.std_error) == pytest.approx((MEAN, PRECISION**-0.5))
    slope = jax.grad(ssm.log_posterior(MODEL, DATA))(MODEL.params)["mu"]
    assert slope == pytest.approx(PRECISION * (MEAN - MODEL.params["mu"]))


@pytest.mark.parametrize(
    "sampler", [ssm.sample_metropolis, pytest.param(ssm.sample_nuts, marks=pytest.mark.slow)]
)
def test_samplers_hold_it_too(sampler):
    row = sampler(MODEL, DATA, draws=2000, warmup=500).summary().loc["mu"]
    assert abs(row["mean"] - MEAN) < 4 * row.mcse_mean
    assert row["std"] == pytest.approx(PRECISION**-0.5, rel=0.06)


def test_what_it_implies_for_a_parameter():
    implied = ssm.implied_priors(MODEL, DATA, draws=4000)
    table = implied.table
    assert table.loc["mu", "without"].to_numpy()[:2] == pytest.approx([0, 1], abs=0.06)
    assert table.loc["mu", "with"].to_numpy()[:2] == pytest.approx([-0.8, 5**-0.5], abs=0.03)
    assert table.loc["triple", ("with", "mean")] == pytest.approx(-2.4, abs=0.09)
    assert len(implied.plot().axes) == 2


def test_a_stored_fit_knows_its_system_priors(tmp_path):
    ssm.save(ssm.fit_map(MODEL, DATA), path := tmp_path / "fit.nc")
    assert list(ssm.load(path, MODEL).model.system_priors) == ["triple"]
    others = [
        MODEL.with_system_priors(triple=None),
        MODEL.with_system_priors(triple=(triple, ssm.priors.normal(-3.0, 1.6))),
        MODEL.with_system_priors(triple=(lambda m: 2 * triple(m), ssm.priors.normal(-3.0, 1.5))),
    ]
    for other in others:
        with pytest.raises(ssm.ModelError, match="system prior"):
            ssm.load(path, other)


def test_bad_system_priors_are_refused():
    prior = ssm.priors.gamma(1.0, 0.5)
    for stated, message in [
        (prior, "must be a pair"),
        ((lambda m: float(m.params["mu"]), prior), "JAX can trace"),
        ((triple, ssm.priors.normal([0, 0], 1)), "has shape"),
    ]:
        with pytest.raises(ssm.ModelError, match=message):
            PLAIN.with_system_priors(thing=stated)
    with pytest.raises(ssm.ModelError, match=r"thing starts at -1\.5"):
        ssm.fit_map(PLAIN.with_system_priors(thing=(lambda m: -triple(m), prior)), DATA)


def test_paths_responses_and_moments_can_be_differentiated():
    def system(p):
        transition = jnp.diag(jnp.array([p["rho"], 1.0, 0.0]))
        return ssm.StateSpace(transition, np.eye(3, 2), np.eye(2), np.ones((1, 3)))

    model = ssm.Model(system, {"rho": 0.6}, ["x", "trend", "still"], ["e", "u"], ["y"])
    moments = ssm.differentiable(ssm.moments, model)
    slope = jax.grad(lambda p: moments(p)[0, 1])(model.params)["rho"]
    assert slope == pytest.approx(0.6 / 0.64**1.5)
    responses = ssm.differentiable(ssm.impulse_responses, model, 4)
    assert responses.columns[0] == ("e", "x")
    np.testing.assert_allclose(responses({"rho": 0.5})[:, 0], 0.5 ** np.arange(4))
    paths = ssm.differentiable(ssm.smooth, model, DATA)(model.params)
    np.testing.assert_allclose(paths[:, 0] + paths[:, 1], Y)
