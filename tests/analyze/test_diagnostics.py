import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.statespace.structural import UnobservedComponents
from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

import ssm_jax as ssm


def local_level(params):
    one = jnp.ones((1, 1))
    return ssm.StateSpace(one, one, params["level"] ** 2 * one, one, params["noise"] ** 2 * one)


MODEL = ssm.Model(local_level, {"level": 0.3, "noise": 1.0}, ["mu"], ["eta"], ["y"])
DATES = pd.period_range("1990Q1", periods=100, freq="Q")


def sample(seed):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"y": np.cumsum(rng.normal(0, 0.3, 100)) + rng.normal(size=100)}, DATES)


@pytest.mark.parametrize("seed", range(3))
def test_residuals_and_tests_match_statsmodels(seed):
    data = sample(seed)
    found = ssm.diagnose(MODEL, data, lags=6)
    other = UnobservedComponents(data["y"].to_numpy(), "llevel", use_exact_diffuse=True)
    other = other.smooth([1.0, 0.09])
    errors = other.standardized_forecasts_error[0, 1:]
    assert np.isnan(found.innovations["y"].iloc[0])
    np.testing.assert_allclose(found.innovations["y"].iloc[1:], errors, atol=1e-7)

    noise = other.smoothed_measurement_disturbance[0]
    noise = noise / np.sqrt(1 - other.smoothed_measurement_disturbance_cov[0, 0])
    np.testing.assert_allclose(found.noise["y"], noise, atol=1e-7)
    # statsmodels dates a shock by the period before the one that it moves.
    shocks = other.smoothed_state_disturbance[0, :-1]
    shocks = shocks / np.sqrt(0.09 - other.smoothed_state_disturbance_cov[0, 0, :-1])
    np.testing.assert_allclose(found.shocks["eta"].iloc[1:], shocks, atol=1e-7)
    assert np.isnan(found.shocks["eta"].iloc[0])

    names = ["ljung_box", "ljung_box_p", "jarque_bera", "jarque_bera_p", "skewness", "kurtosis"]
    expected = [*acorr_ljungbox(errors, [6]).iloc[0], *jarque_bera(errors)]
    expected += breakvar_heteroskedasticity_test(errors)
    tests = found.tests.loc["y", [*names, "variance_ratio", "variance_ratio_p"]]
    np.testing.assert_allclose(tests, expected, rtol=1e-6)


def test_an_outlier_and_a_break_are_dated_and_told_apart():
    data = sample(0)
    data.loc["1995Q2", "y"] += 8
    data.loc["2005Q1":, "y"] -= 7
    found = ssm.diagnose(MODEL, data)
    largest = found.outliers.groupby("kind").first()
    assert str(largest.loc["noise", "date"]) == "1995Q2" and largest.loc["noise", "residual"] > 5
    assert str(largest.loc["shock", "date"]) == "2005Q1" and largest.loc["shock", "residual"] < -5
    assert abs(found.shocks.loc["2005Q2", "eta"]) > 3
    assert "2005Q2" not in set(found.outliers.query("kind == 'shock'").date.astype(str))
    assert found.tests.loc["y", "jarque_bera_p"] < 1e-6
    assert "2005Q1" in [text.get_text() for text in found.plot_auxiliary().axes[0].texts]
    assert "1995Q2" in repr(found)


def test_residuals_that_do_not_exist_are_left_out():
    data = sample(1)
    data.iloc[40:45] = np.nan
    found = ssm.diagnose(MODEL, data)
    assert found.tests.loc["y", "count"] == 94
    assert found.noise["y"].isna().sum() == 5
    assert ssm.diagnose(MODEL.with_params(noise=0.0), data).noise["y"].isna().all()
    data.iloc[5:] = np.nan
    assert ssm.diagnose(MODEL, data).tests.loc["y"].dropna().to_dict() == {"count": 4}


def test_bad_options_are_refused():
    with pytest.raises(ValueError, match="lags"):
        ssm.diagnose(MODEL, sample(0), lags=0)
    with pytest.raises(ssm.ModelError, match="no observable 'z'"):
        ssm.diagnose(MODEL, sample(0)).plot("z")
