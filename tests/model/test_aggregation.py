"""Mixed frequency against dense algebra on the monthly model, which knows nothing of lag chains."""

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

import ssm_jax as ssm
from ssm_jax.analyze.binding import observations

c = ssm.components
MONTHS = pd.period_range("2000-01", periods=48, freq="M")
QUARTERS = pd.period_range("2000Q1", periods=16, freq="Q")
YEARS = pd.period_range("2000", periods=4, freq="Y")


def draws(seed, index):
    return pd.Series(np.random.default_rng(seed).normal(size=len(index)), index)


def autocovariance(rho, size):
    return scipy.linalg.toeplitz(rho ** np.arange(size)) / (1 - rho**2)


def one_factor(params):
    """Five series that are each an intercept plus a multiple of one AR(1)."""
    return ssm.StateSpace(
        transition=params["rho"] * np.eye(1),
        shock_loading=np.eye(1),
        shock_cov=np.eye(1),
        design=np.arange(1.0, 6)[:, None],
        noise_cov=0.25 * np.eye(5),
        state_intercept=[0.3],
        obs_intercept=np.arange(5.0),
    )


FACTOR = ssm.Model(one_factor, {"rho": 0.7}, ["f"], observables=["m", "s", "a", "l", "g"])
MIXED = ssm.mixed_frequency(
    FACTOR, "M", quarterly={"s": "sum", "l": "last", "g": "growth"}, annual={"a": "average"}
)
SERIES = {
    "m": draws(0, MONTHS),
    "s": draws(1, QUARTERS),
    "a": draws(2, YEARS),
    "l": draws(3, QUARTERS),
    "g": draws(4, QUARTERS[1:]),
}


def test_every_rule_matches_dense_algebra():
    months, quarters = np.eye(48), np.kron(np.eye(16), np.ones(3))
    levels = np.tril(np.ones((48, 48)))
    aggregates = [
        months,
        quarters,
        np.kron(np.eye(4), np.ones(12) / 12),
        months[2::3],
        np.diff(quarters @ levels / 3, axis=0),
    ]
    on_factor = np.vstack([(row + 1) * each for row, each in enumerate(aggregates)])
    intercept = np.concatenate([row * each.sum(axis=1) for row, each in enumerate(aggregates)])
    error = np.concatenate(list(SERIES.values())) - intercept - on_factor.sum(axis=1)
    prior = autocovariance(0.7, 48)
    cov = on_factor @ prior @ on_factor.T + 0.25 * np.eye(len(error))
    gain = np.linalg.solve(cov, on_factor @ prior).T

    smoothed = ssm.smooth(MIXED, SERIES)
    expected = scipy.stats.multivariate_normal.logpdf(error, cov=cov)
    assert smoothed.log_likelihood == pytest.approx(expected, abs=1e-8)
    np.testing.assert_allclose(smoothed.mean["f"], 1 + gain @ error, atol=1e-10)
    np.testing.assert_allclose(smoothed.mean["s_monthly"], 1 + 2 * (1 + gain @ error), atol=1e-10)
    np.testing.assert_allclose(smoothed.mean["s"].iloc[2::3], quarters @ smoothed.mean["s_monthly"])
    variance = np.diag(prior - gain @ on_factor @ prior)
    np.testing.assert_allclose(smoothed.std["a_monthly"], 3 * np.sqrt(variance), atol=1e-10)


def test_an_estimate_takes_the_series_as_they_are():
    fit = ssm.fit_map(MIXED.with_priors(rho=ssm.priors.uniform(-0.9, 0.9)), SERIES)
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(ssm.smooth(fit, SERIES).log_likelihood)


def test_a_regression_with_ar_errors_is_chow_lin():
    x, y = draws(5, MONTHS), draws(6, QUARTERS)
    monthly = c.compose({"y": c.constant("mu") + c.regressor("x", start=2) + c.arma("u", ar=[0.6])})
    model = ssm.mixed_frequency(monthly, "M", quarterly={"y": "sum"})
    sums, prior = np.kron(np.eye(16), np.ones(3)), autocovariance(0.6, 48)
    weights, rest = np.linalg.inv(sums @ prior @ sums.T), y.to_numpy() - sums @ (2 * x.to_numpy())
    mu = (weights @ rest).sum() / (3 * weights.sum())
    expected = mu + 2 * x + prior @ sums.T @ weights @ (rest - 3 * mu)

    found = ssm.smooth(model, {"y": y, "x": x}).mean
    np.testing.assert_allclose(found["y_monthly"], expected, atol=1e-9)
    np.testing.assert_allclose(found["y_monthly"].groupby(MONTHS.asfreq("Q")).sum(), y, atol=1e-9)
    np.testing.assert_allclose(found["y"].iloc[2::3], y, atol=1e-9)
    parts = ssm.component_decomposition(model, {"y": y, "x": x})
    np.testing.assert_allclose(parts["y_monthly"].sum(axis=1), expected, atol=1e-9)


DYNARE = """
var y; varexo e; parameters rho; rho = 0.6;
model(linear); y = 1 + rho*y(-1) + e; end;
shocks; var e; stderr 1; end; varobs y;
"""
IRIS_IN_LOGS = """
!transition_variables x
!transition_shocks e
!measurement_variables y
!log_variables y
!transition_equations x = 0.6*x{-1} + e;
!measurement_equations log(y) = 1 + x;
"""


def test_a_model_file_aggregates_back_to_annual_data():
    model = ssm.mixed_frequency(ssm.parse_model(DYNARE, "dynare"), "Q", annual={"y": "average"})
    y = draws(7, YEARS)
    means, prior = np.kron(np.eye(4), np.ones(4) / 4), autocovariance(0.6, 16)
    expected = 2.5 + prior @ means.T @ np.linalg.solve(means @ prior @ means.T, y - 2.5)

    found = ssm.smooth(model, y).mean
    assert set(found) == {"y", "y_quarterly"}
    np.testing.assert_allclose(found["y_quarterly"], expected, atol=1e-9)
    np.testing.assert_allclose(found["y"].iloc[3::4], y, atol=1e-9)
    assert model.steady_state()["y_quarterly"] == pytest.approx(2.5)


def test_forecasts_judgment_and_responses_aggregate_too():
    monthly = c.compose({"y": c.random_walk("trend", drift=0.5) + c.arma("u", ar=[0.6])})
    model, y = ssm.mixed_frequency(monthly, "M", quarterly={"y": "sum"}), draws(12, QUARTERS)
    judgment = [ssm.Tune("y", "2004-06", 9.0)]

    future = ssm.forecast(model, y, periods=6, judgment=judgment).mean
    assert str(future.index[0]) == "2004-01"
    assert future.loc["2004-04":, "y_monthly"].sum() == pytest.approx(9.0)
    parts = ssm.component_decomposition(model, y, judgment=judgment)["y_monthly"]
    np.testing.assert_allclose(parts.to_numpy().reshape(16, -1).sum(axis=1), y, atol=1e-9)
    responses = ssm.impulse_responses(model, periods=8)["e_u"]
    np.testing.assert_allclose(responses["y_monthly"], 0.6 ** np.arange(8))
    np.testing.assert_allclose(responses["y"], np.convolve(0.6 ** np.arange(8), np.ones(3))[:8])


def test_a_random_walk_from_a_file_is_interpolated_as_the_component_is():
    text = "var y; varexo e; model(linear); y = y(-1) + e; end; shocks; var e = 1; end; varobs y;"
    models = ssm.parse_model(text, "dynare"), c.compose({"y": c.random_walk("x")})
    mixed = [ssm.mixed_frequency(model, "Q", annual={"y": "sum"}) for model in models]
    from_file, composed = (ssm.smooth(model, draws(13, YEARS)) for model in mixed)
    np.testing.assert_allclose(from_file.mean["y_quarterly"], composed.mean["x"], atol=1e-9)
    np.testing.assert_allclose(from_file.std["y_quarterly"], composed.std["x"], atol=1e-9)


def test_a_sum_in_logs_is_three_geometric_means():
    model = ssm.mixed_frequency(ssm.parse_model(IRIS_IN_LOGS, "iris"), "M", quarterly={"y": "sum"})
    y = 3 * np.exp(1 + 0.01 * draws(8, QUARTERS))
    months = ssm.smooth(model, y).mean["y_monthly"].to_numpy().reshape(-1, 3)
    np.testing.assert_allclose(3 * scipy.stats.gmean(months, axis=1), y)
    np.testing.assert_allclose(months.sum(axis=1), y, rtol=1e-4)


@settings(max_examples=15)
@given(st.sampled_from(["start", "end"]), st.sets(st.integers(1, 14)), st.integers(0, 11))
def test_every_way_to_give_the_data_is_the_same_table(edge, gaps, late):
    series = SERIES | {"s": SERIES["s"].drop(QUARTERS[list(gaps)]), "m": SERIES["m"].iloc[late:]}
    expected = pd.DataFrame({name: x.asfreq("M", how="end") for name, x in series.items()})
    forms = [
        series,
        {name: x.to_timestamp(how=edge) for name, x in series.items() if name != "s"}
        | {"s": series["s"]},
        pd.DataFrame({name: x.asfreq("M", how=edge) for name, x in series.items()}),
        [pd.DataFrame({name: series[name] for name in names}) for names in ("m", "slg", "a")],
    ]
    for form in forms:
        table = observations(MIXED, form)
        assert table.index.equals(MONTHS)
        np.testing.assert_array_equal(table, expected.reindex(MONTHS))


def test_the_sample_reaches_back_to_the_first_month_in_a_growth_rate():
    table = observations(MIXED, SERIES | {"g": draws(9, QUARTERS)})
    assert str(table.index[0]) == "1999-11"


def test_a_fiscal_year_ends_in_its_own_month():
    fiscal = draws(10, pd.period_range("2001", periods=3, freq="Y-SEP"))
    # An estimate keeps the finished table, and aligns it again when it is used.
    placed = observations(MIXED, observations(MIXED, SERIES | {"a": fiscal}))["a"].dropna()
    assert list(map(str, placed.index)) == ["2001-09", "2002-09", "2003-09"]


def test_a_quarterly_series_is_scaled_by_its_quarterly_changes():
    model = ssm.mixed_frequency(c.compose({"y": c.random_walk("x")}), "M", quarterly={"y": "sum"})
    y = draws(11, QUARTERS)
    assert c.rescale(model, {"y": y}).params["scale_y"] == pytest.approx(np.diff(y).std(ddof=1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"s": SERIES["m"]}, "'s' is quarterly, but has several values in 2000Q1"),
        ({"s": SERIES["m"].where(MONTHS.month % 3 == 2)}, "in 2000-02 does not close 2000Q1"),
        ({"s": SERIES["a"]}, "'s' is annual in the data, but quarterly in the model"),
        ({"m": SERIES["s"]}, "'m' is quarterly in the data, but monthly in the model"),
        ({"m": pd.Series([1.0, 2.0])}, "'m' is undated"),
        ({"m": [1.0, 2.0]}, "need dates"),
    ],
)
def test_data_at_the_wrong_frequency_are_refused(change, message):
    with pytest.raises(ssm.DataError, match=message):
        ssm.smooth(MIXED, SERIES | change)


@pytest.mark.parametrize(
    ("model", "frequency", "rules", "message"),
    [
        (FACTOR, "M", {"quarterly": {"ss": "sum"}}, "no observable 'ss'. Did you mean 's'"),
        (FACTOR, "M", {"quarterly": {"s": "mean"}}, "use one of sum, average, last, growth"),
        (FACTOR, "M", {"quarterly": ["s"]}, "its rule"),
        (FACTOR, "M", {"quarterly": {"s": "sum"}, "annual": {"s": "sum"}}, "both"),
        (FACTOR, "Q", {"quarterly": {"s": "sum"}}, "like the model"),
        (FACTOR, "D", {"quarterly": {"s": "sum"}}, "not daily"),
        (FACTOR, "M", {}, "at least one series"),
        (MIXED, "M", {"quarterly": {"m": "sum"}}, "already"),
    ],
)
def test_bad_declarations_are_refused(model, frequency, rules, message):
    with pytest.raises(ssm.ModelError, match=message):
        ssm.mixed_frequency(model, frequency, **rules)
