"""Faults that users have met in other libraries, where they span several of our packages."""

from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ssm_jax as ssm
from tests.estimate.examples import DATA, INDEPENDENT, Y

SERIES = np.random.default_rng(0).normal(size=20)


def autoregression(params):
    return ssm.StateSpace([[params["rho"]]], [[1]], [[1]], [[1]])


AR = ssm.Model(autoregression, {"rho": 0.5}, states=["x"], observables=["y"])


@pytest.mark.parametrize("dated", ["period", "start", "end"])
def test_a_forecast_covers_the_quarters_up_to_its_end(dated):
    quarters = pd.period_range(end="2009Q3", periods=len(SERIES), freq="Q")
    index = quarters if dated == "period" else quarters.to_timestamp(how=dated).normalize()
    ahead = ssm.forecast(AR, pd.DataFrame({"y": SERIES}, index), "2012Q4").mean["x"]
    assert list(ahead.index) == list(pd.period_range("2009Q4", "2012Q4", freq="Q"))
    assert_allclose(ahead, SERIES[-1] * 0.5 ** np.arange(1, 14))


def test_a_level_with_no_shock_is_the_sample_mean():
    system = ssm.StateSpace([[1]], [[1]], [[0]], [[1]], [[1]])
    counts = np.arange(1, len(SERIES) + 1)
    assert_allclose(ssm.kalman_filter(system, SERIES).mean[:, 0], SERIES.cumsum() / counts)
    smoothed = ssm.kalman_smoother(system, SERIES)
    assert_allclose(smoothed.mean, SERIES.mean())
    assert_allclose(smoothed.cov, 1 / len(SERIES))
    assert not np.any(smoothed.shocks)
    draws = ssm.simulation_smoother(jax.random.key(0), system, SERIES, 2000)[..., 0]
    assert_allclose(np.diff(draws), 0, atol=1e-13)
    law = stats.norm(SERIES.mean(), len(SERIES) ** -0.5)
    assert stats.kstest(draws[:, 0], law.cdf).pvalue > 0.01


def test_three_observables_from_two_shocks_are_refused():
    model = ssm.parse_model(
        """var a b total; varexo e u; parameters rho; rho = 0.5;
        model(linear); a = rho*a(-1) + e; b = u; total = a(-1) + b; end;
        shocks; var e = 1; var u = 1; end; varobs a b total;""",
        dialect="dynare",
    ).with_priors(rho=ssm.priors.beta(0.5, 0.1))
    with pytest.raises(ssm.ModelError, match="ties a, b, total together"):
        ssm.fit_map(model, np.random.default_rng(0).normal(size=(20, 3)))


@pytest.mark.filterwarnings("ignore::ssm_jax.EstimationWarning")
def test_sampling_starts_on_a_ridge():
    wide = ssm.priors.uniform(0.1, 4)
    model = INDEPENDENT.with_params(sigma=2.0).with_priors(mu=wide, gain=wide)
    assert set(ssm.fit_map(model, DATA).table["note"]) == {"not identified"}
    draws = ssm.sample_nuts(model, DATA, draws=500, warmup=200, chains=2).draws
    # Two uniform factors give their product a density of log(highest / lowest possible factor).
    product = np.linspace(0.01, 16, 4000)
    density = np.log(np.minimum(4, product / 0.1) / np.maximum(0.1, product / 4))
    density *= stats.norm(Y.mean(), 2 / len(Y) ** 0.5).pdf(product)
    expected = np.average(product, weights=density)
    assert np.mean(draws["mu"] * draws["gain"]) == pytest.approx(expected, abs=0.15)


def test_an_estimate_from_no_observations_says_so():
    with pytest.warns(UserWarning, match="Every observation is missing"):
        ssm.log_posterior(AR, np.full(len(SERIES), np.nan))


def test_ten_times_the_sample_is_no_more_to_compile():
    def lines(periods):
        density = ssm.log_posterior(AR, np.resize(SERIES, periods))
        return jax.jit(jax.grad(density)).lower(AR.params).as_text().count("\n")

    assert lines(1600) <= lines(160)


NAMES = ["lambda", "pi", "beta", "gamma", "i", "int", "N"]
CHAIN = " ".join(f"{name} = 2*{before};" for before, name in pairwise(NAMES))
CHAINS = {
    "iris": f"""!variables {" ".join(NAMES)} !shocks e
        !equations lambda = 0.5*lambda{{-1}} + e; {CHAIN}""",
    "dynare": f"""var {" ".join(NAMES)}; varexo e;
        model; lambda = 0.5*lambda(-1) + e; {CHAIN} end; shocks; var e = 1; end;""",
}


@pytest.mark.parametrize("dialect", CHAINS)
def test_variables_may_have_names_that_python_or_matlab_use(dialect):
    responses = ssm.impulse_responses(ssm.parse_model(CHAINS[dialect], dialect), periods=2)["e"]
    assert_allclose(responses[NAMES], np.outer([1, 0.5], 2 ** np.arange(len(NAMES))))


def test_the_order_of_declaration_changes_nothing():
    def smoothed(order):
        text = f"""var {order}; varexo e u w;
            model(linear);
                trend = trend(-1) + drift + e; drift = 0.8*drift(-1) + u;
                gap = 0.3*gap(+1) + 0.5*gap(-1) + w; y = trend + gap;
            end;
            shocks; var e = 1; var u = 0.1; var w = 2; end; varobs y;"""
        return ssm.smooth(ssm.parse_model(text, "dynare"), 880 + SERIES.cumsum())

    first, second = smoothed("y trend drift gap"), smoothed("gap drift trend y")
    assert abs(first.mean["trend"].iloc[0] - 880) < 5
    for field in ("mean", "shocks"):
        expected = getattr(first, field)
        assert_allclose(getattr(second, field)[expected.columns], expected, atol=1e-8)
    assert_allclose(second.std[first.std.columns] ** 2, first.std**2, atol=1e-10)
    assert second.log_likelihood == pytest.approx(first.log_likelihood, abs=1e-8)


def test_nested_arrays_and_varying_matrices_go_from_fit_to_report(tmp_path):
    regressors = np.column_stack([np.ones(len(SERIES)), np.arange(len(SERIES))])

    def regression(params):
        line = regressors @ params["line"]["terms"]
        return ssm.StateSpace(
            [[0]], [[1]], [[params["std"] ** 2]], jnp.ones((len(SERIES), 1, 1)),
            obs_intercept=line[:, None],
        )  # fmt: skip

    model = ssm.Model(regression, {"line": {"terms": np.zeros(2)}, "std": 1.0})
    fit = ssm.fit_map(model.with_priors(line={"terms": ssm.priors.flat()}), SERIES)
    least_squares = np.linalg.lstsq(regressors, SERIES)[0]
    assert_allclose(fit.params["line"]["terms"], least_squares, rtol=1e-5)
    ssm.write_report(tmp_path / "report.html", fit, SERIES, variables=[])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "line.terms[1]" in page
    assert f"{abs(least_squares[1]):.4g}" in page
