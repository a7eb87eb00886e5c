"""Components against statsmodels and against Gaussian vectors written out by hand."""

import jax
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.signal
import scipy.stats
import statsmodels.api as sm
from statsmodels.tsa.statespace.initialization import Initialization

import ssm_jax as ssm

c = ssm.components
QUARTERS = pd.period_range("1990Q1", periods=60, freq="Q")


def walks(seed, *names):
    steps = np.random.default_rng(seed).normal(size=(len(QUARTERS), len(names)))
    return pd.DataFrame(steps.cumsum(axis=0), QUARTERS, list(names))


def test_a_structural_model_agrees_with_unobserved_components():
    data = walks(0, "y", "x")
    data.iloc[[7, 30, 31], 0] = np.nan
    model = c.compose(
        {
            "y": c.local_linear_trend("trend", std=0.5, slope_std=0.1)
            + c.seasonal("season", 4, std=0.2)
            + c.cycle("cycle", period=14, damping=0.8, std=0.7)
            + c.arma("ar", ar=[0.5, -0.2], std=0.4)
            + c.regressor("x", start=0.3)
            + c.noise(std=0.6)
        }
    )
    reference = sm.tsa.UnobservedComponents(
        data["y"].to_numpy(),
        "lltrend",
        seasonal=4,
        cycle=True,
        damped_cycle=True,
        stochastic_cycle=True,
        autoregressive=2,
        exog=data["x"].to_numpy(),
        use_exact_diffuse=True,
    )
    # statsmodels would start even a damped cycle diffuse.
    start = Initialization(9)
    start.set((0, 5), "diffuse")
    start.set((5, 9), "stationary")
    reference.ssm.initialization = start
    variances = np.square([0.6, 0.5, 0.1, 0.2, 0.7, 0.4])
    expected = reference.smooth([*variances, 2 * np.pi / 14, 0.8, 0.5, -0.2, 0.3])

    smoothed = ssm.smooth(model, data)
    assert smoothed.log_likelihood == pytest.approx(expected.llf_obs.sum(), abs=1e-8)
    assert list(smoothed.mean) == ["trend", "trend_slope", "season", "cycle", "ar", "y"]
    states = expected.smoothed_state[[0, 1, 2, 5, 7]].T
    np.testing.assert_allclose(smoothed.mean.iloc[:, :5], states, atol=1e-7)

    parts = ssm.component_decomposition(model, data)["y"]
    assert list(parts) == ["trend", "season", "cycle", "ar", "x"]
    np.testing.assert_allclose(parts["x"], 0.3 * data["x"])
    np.testing.assert_allclose(parts.sum(axis=1), smoothed.mean["y"], atol=1e-10)


@pytest.mark.parametrize(("p", "q"), [(0, 0), (1, 0), (0, 2), (3, 1), (1, 3)])
def test_arma_has_the_autocovariances_of_statsmodels(p, q):
    rng = np.random.default_rng(p + 10 * q)
    ar, ma = rng.uniform(-0.3, 0.3, p), rng.normal(size=q)
    system = c.compose({"y": c.arma("x", ar=ar, ma=ma, std=1.5)}).system()
    found = [
        (system.design @ np.linalg.matrix_power(system.transition, lag) @ system.initial.cov)[0, 0]
        for lag in range(6)
    ]
    expected = 1.5**2 * sm.tsa.ArmaProcess([1, *-ar], [1, *ma]).acovf(6)
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_composed_model_is_ready_for_maximum_likelihood():
    noise = np.random.default_rng(1).normal(size=200)
    y = scipy.signal.lfilter([1, 0.4], [1, -0.6], noise)
    fit = ssm.fit_map(c.compose({"y": c.arma("x", ar=[0.1], ma=[0.1])}), y)
    expected = sm.tsa.SARIMAX(y, order=(1, 0, 1)).fit(disp=False, pgtol=1e-9, factr=10)
    found = [fit.params["x_ar"][0], fit.params["x_ma"][0], fit.params["std_e_x"] ** 2]
    np.testing.assert_allclose(found, expected.params, atol=1e-4)
    assert fit.log_likelihood == pytest.approx(expected.llf, abs=1e-6)


def shared_model():
    gap = c.cycle("gap", period=10, damping=0.85, std=0.8)
    trend = c.random_walk("trend", std=0.5, drift=0.3)
    equations = {
        "a": trend + gap + c.noise(std=0.3),
        "b": 2 * trend.lag(2) - gap.lag() / 4 + c.loading(gap, lags=2) + c.noise(std=0.4),
    }
    return c.compose(equations).with_params(b_on_gap=[0.5, -0.7, 0.2])


SHARED = shared_model()


def test_shared_components_and_lags_match_the_dense_density_of_differences():
    data, n = walks(2, "a", "b"), len(QUARTERS)
    # Both processes run from two periods before the sample.
    lags = np.arange(n + 2)
    gap = scipy.linalg.toeplitz(0.85**lags * np.cos(lags * np.pi / 5)) * 0.64 / (1 - 0.85**2)
    trend = 0.25 * np.minimum.outer(lags, lags)
    now, one, two = (np.eye(n, n + 2, k=2 - lag) for lag in range(3))
    on_trend = np.vstack([now, 2 * two])
    on_gap = np.vstack([now, 0.5 * now - 0.95 * one + 0.2 * two])
    cov = on_trend @ trend @ on_trend.T + on_gap @ gap @ on_gap.T
    cov += np.diag(np.repeat([0.09, 0.16], n))
    error = data.to_numpy().ravel("F") - on_trend @ (0.3 * lags)
    level = on_trend.sum(axis=1)
    free = scipy.linalg.null_space(level[None])
    expected = scipy.stats.multivariate_normal.logpdf(free.T @ error, cov=free.T @ cov @ free)
    expected -= np.log(2 * np.pi * level @ level) / 2

    assert ssm.smooth(SHARED, data).log_likelihood == pytest.approx(expected, abs=1e-8)
    assert len(SHARED.states) == 7


def test_scales_turn_into_the_users_units():
    data = walks(3, "a", "b")
    a, b = data.diff().std()
    scaled = c.rescale(SHARED, data)
    by_hand = SHARED.with_params(
        std_e_gap=0.8 * a,
        std_e_trend=0.5 * a,
        trend_drift=0.3 * a,
        b_on_gap=np.array([0.5, -0.7, 0.2]) * b / a,
        std_noise_a=0.3 * a,
        std_noise_b=0.4 * b,
    )
    for found, expected in zip(
        *map(jax.tree.leaves, [scaled.system(), by_hand.system()]), strict=True
    ):
        np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_rescaled_results_follow_the_units_of_the_data(factor):
    data = walks(4, "a", "b")
    plain, large = (ssm.smooth(c.rescale(SHARED, x), x) for x in (data, factor * data))
    np.testing.assert_allclose(large.mean / factor, plain.mean, atol=1e-8)
    np.testing.assert_allclose(large.std / factor, plain.std, atol=1e-8)


def test_an_unscaled_component_ignores_the_scale():
    model = c.compose({"y": c.random_walk("a", std=2) + c.random_walk("b", std=2)}, unscaled=["b"])
    np.testing.assert_allclose(np.diag(model.with_params(scale_y=3).system().shock_cov), [36, 4])


def test_a_constant_is_the_sample_mean():
    data = walks(5, "y")
    smoothed = ssm.smooth(c.compose({"y": c.constant("mu") + c.noise(std=2)}), data)
    np.testing.assert_allclose(smoothed.mean["mu"], data["y"].mean())
    np.testing.assert_allclose(smoothed.std["mu"], 2 / np.sqrt(len(data)))


def test_components_print_as_their_equation():
    x, z = c.cycle("x"), c.random_walk("z")
    assert repr(sum([x, -z, np.float64(2) * c.loading(z.lag(), lags=1)])) == "x - z + 2*b(L)*z{-1}"


X = c.cycle("x")
REFUSED = {
    "'x' names two things": lambda: c.compose({"a": X, "b": c.cycle("x")}),
    "'y' names two things": lambda: c.compose({"y": X + c.regressor("y")}),
    "'y_on_x' would name two": lambda: c.compose({"y": c.loading(X) + c.loading(X.lag())}),
    "'e_x_star' would name two": lambda: c.compose({"y": X + c.random_walk("x_star")}),
    "'y' must be a sum of components": lambda: c.compose({"y": "x"}),
    "at least one unobserved": lambda: c.compose({"y": c.noise()}),
    "no component 'xx'. Did you mean 'x'": lambda: c.compose({"y": X}, unscaled=["xx"]),
    "For an intercept": lambda: X + 2,
    "factor must be a finite number": lambda: X * X,
    "periods must be at least 0": lambda: X.lag(-1),
    "'r' cannot be lagged": lambda: c.regressor("r").lag(),
    "takes one unobserved component": lambda: c.loading(X + X),
    "lags must be a whole number": lambda: c.loading(X, lags=1.5),
    "drift must be a finite number, not True": lambda: c.random_walk("t", drift=True),
    "damping must be at most": lambda: c.cycle("x", damping=1),
    "period must be at least 2": lambda: c.cycle("x", period=0.3),
    "a starting value for each lag": lambda: c.arma("x", ar=2),
    "'x' is not stationary": lambda: c.compose({"y": X}).with_params(x_damping=1.1).system(),
    "'z' is not stationary": lambda: c.compose({"y": c.arma("z", ar=[0.5, 0.5])}).system(),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_components_are_refused_with_the_cause(message):
    with pytest.raises(ssm.ModelError, match=message):
        REFUSED[message]()


@pytest.mark.parametrize("values", [1.0, np.nan, 0.1 * np.arange(60)])
def test_a_series_without_variation_cannot_be_scaled(values):
    with pytest.raises(ssm.DataError, match="'b' cannot be scaled"):
        c.rescale(SHARED, walks(6, "a").assign(b=values))
