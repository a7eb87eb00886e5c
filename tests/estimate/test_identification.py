import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.sarimax import SARIMAX

import ssm_jax as ssm
from ssm_jax.estimate.identifying import quick_findings
from tests.estimate.examples import DATA, INDEPENDENT, Y


def trend_and_cycle(p):
    """Only a * b and the sum of the two noise variances matter; `level` is lost in the trend."""
    return ssm.StateSpace(
        transition=jnp.diag(jnp.array([1.0, p["a"] * p["b"]])),
        shock_loading=np.eye(2),
        shock_cov=jnp.diag(jnp.array([p["trend"], p["cycle"]]) ** 2),
        design=np.ones((1, 2)),
        noise_cov=jnp.full((1, 1), p["first"] ** 2 + p["second"] ** 2),
        state_intercept=jnp.array([p["drift"], 0.0]),
        obs_intercept=jnp.full(1, p["level"]),
    )


VALUES = {"a": 0.9, "b": 0.8, "trend": 0.4, "cycle": 1.0, "first": 0.3, "second": 0.5}
PLANTED = ssm.Model(trend_and_cycle, VALUES | {"drift": 0.2, "level": 3.0}, observables=["y"])


@pytest.mark.parametrize("seed", range(4))
def test_exactly_the_planted_sets_are_named_at_any_values_and_units(seed):
    rng, units = np.random.default_rng(seed), 10.0 ** (2 * seed - 3)
    values = {name: x * rng.uniform(0.6, 1.1) for name, x in PLANTED.params.items()}
    model = PLANTED.with_params({k: x if k in "ab" else x * units for k, x in values.items()})
    found = ssm.identification(model, seed=seed)
    assert found.unidentified == (("a", "b"), ("first", "second"), ("level",))
    assert list(found.ranks["rank"]) == [5, 5]
    assert list(found.table.index[np.isfinite(found.table.std_error)]) == [
        "trend",
        "cycle",
        "drift",
    ]
    assert quick_findings(model)[1:] == list(found.findings[2:])


def test_fixing_one_of_each_pair_identifies_the_rest():
    found = ssm.identification(PLANTED, parameters=["a", "trend", "cycle", "first", "drift"])
    assert found.unidentified == ()
    assert "Every parameter is locally identified." in found.findings
    assert len(found.plot().axes[0].patches) == 5


def test_information_matches_statsmodels():
    def autoregression(p):
        one = jnp.ones((1, 1))
        return ssm.StateSpace(p["rho"] * one, one, p["variance"] * one, one)

    model = ssm.Model(autoregression, {"rho": 0.6, "variance": 4.0}, observables=["y"])
    y = np.where(np.arange(len(Y)) == 4, np.nan, Y)
    expected = SARIMAX(y, order=(1, 0, 0)).observed_information_matrix(np.array([0.6, 4.0]))
    found = ssm.identification(model, pd.DataFrame({"y": y})).information
    # statsmodels averages over the periods, and counts the variance of a missing one.
    missing = np.diag([0, 1 / (2 * 4.0**2)])
    np.testing.assert_allclose(found + missing, len(y) * expected, rtol=1e-6)


def test_narrowing_of_a_conjugate_prior():
    fit = ssm.fit_map(
        INDEPENDENT.with_params(sigma=2.0).with_priors(mu=ssm.priors.normal(0, 1)), DATA
    )
    row = ssm.identification(fit).table.loc["mu"]
    assert row.std_error == pytest.approx(2 / np.sqrt(len(Y)))
    assert row.narrowing == pytest.approx(1 - (1 + len(Y) / 4) ** -0.5)


def test_an_unknown_parameter_is_refused():
    with pytest.raises(ssm.ModelError, match="Did you mean 'drift'"):
        ssm.identification(PLANTED, parameters=["drif"])


def test_a_flat_prior_has_no_narrowing():
    fit = ssm.fit_map(INDEPENDENT.with_params(sigma=2.0).with_priors(mu=ssm.priors.flat()), DATA)
    found = ssm.identification(fit)
    assert np.isnan(found.table.loc["mu", "narrowing"])
    assert "mimic" in found.plot().axes[0].get_title("left")


def test_judgment_without_data_is_refused():
    with pytest.raises(ssm.DataError, match="pass the data"):
        ssm.identification(PLANTED, judgment=[ssm.Tune("y", 3, 0.0)])
