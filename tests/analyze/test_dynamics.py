"""Responses, moments and simulation, against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ssm_jax as ssm

TEXT = """
!variables x level growth  !log-variables level  !shocks e u  !parameters rho
!equations
    x = rho*x{-1} + (1 - rho)*2 + e;
    log(level) = log(level{-1}) + 0.01 + u;
    growth = log(level/level{-1});
!measurement-variables seen  !measurement-shocks w
!measurement-equations seen = 1 + x{-1} + w;
"""
VALUES = {"rho": 0.6, "std_e": 0.8, "std_u": 0.02, "std_w": 0.5, "corr_e_u": 0.5, "level": 50}


@pytest.fixture(scope="module")
def model():
    return ssm.parse_model(TEXT, "iris", values=VALUES)


def test_responses_to_one_standard_deviation(model):
    responses = ssm.impulse_responses(model, 4)
    assert list(responses["e"]) == ["x", "level", "growth", "seen"]
    assert_allclose(responses["e", "x"], 0.8 * 0.6 ** np.arange(4))
    assert_allclose(responses["e", "seen"], [0, 0.8, 0.48, 0.288])
    assert_allclose(responses["u", "level"], 0.02)
    assert not responses["e", "level"].any()


def test_other_sizes_of_shock(model):
    assert ssm.impulse_responses(model, 1, size="unit").loc[0, ("e", "x")] == pytest.approx(1)
    impact = ssm.impulse_responses(model, 1, size="cholesky").loc[0]
    assert_allclose(impact[[("e", "level"), ("u", "level")]], [0.01, 0.02 * 0.75**0.5])
    silent = ssm.impulse_responses(model.with_params(std_e=0), 1, size="cholesky").loc[0]
    assert_allclose(silent[[("e", "level"), ("u", "level")]], [0, 0.02])


def test_moments_exist_for_all_but_the_unit_root(model):
    table = ssm.moments(model)
    assert_allclose(table["mean"], [2, np.nan, 0.01, 3])
    assert_allclose(table["variance"], [1, np.inf, 0.0004, 1.25])


def test_correlations_run_in_the_stated_direction(model):
    own = ssm.autocorrelations(model, 2)
    assert_allclose(own, [[0.6, np.nan, 0, 0.48], [0.36, np.nan, 0, 0.288]], atol=1e-10)
    lagged = ssm.correlations(model, lag=1)
    assert_allclose([lagged.loc["x", "growth"], lagged.loc["growth", "x"]], [0.24, 0], atol=1e-10)


def test_a_long_simulation_has_the_theoretical_moments(model):
    path = ssm.simulate(model, 20_000, seed=1, start="1900Q1")
    stationary = ["x", "growth", "seen"]
    assert_allclose(path[stationary].mean(), [2, 0.01, 3], rtol=0.05)
    assert_allclose(path[stationary].var(), [1, 0.0004, 1.25], rtol=0.05)
    assert path["x"].corr(path["growth"]) == pytest.approx(0.4, abs=0.03)
    assert path.index[0] == pd.Period("1900Q1")
    assert path.equals(ssm.simulate(model, 20_000, seed=1, start="1900Q1"))
    assert not path.equals(ssm.simulate(model, 20_000, seed=2, start="1900Q1"))


def test_given_shocks_start_from_the_steady_state(model):
    path = ssm.simulate(model, 3, shocks={"e": [0, 1]})
    assert_allclose(path["x"], [2, 3, 2.6])
    assert_allclose(path["seen"], [3, 3, 4])
    assert_allclose(path["level"], 50 * np.exp([0.01, 0.02, 0.03]))


def autoregression(transition):
    def system(params):
        return ssm.StateSpace(transition(params["rho"]), jnp.eye(1), jnp.eye(1), jnp.eye(1))

    return ssm.Model(system, {"rho": 0.5})


def test_a_posterior_gives_bands():
    rho = np.linspace(0, 0.9, 101)
    posterior = autoregression(lambda rho: rho * jnp.eye(1))._with_draws({"rho": rho})
    bands = ssm.impulse_responses(posterior, 3, level=0.8)
    found = [table.iloc[2, 0] for table in (bands.lower, bands.median, bands.upper, bands.mean)]
    assert_allclose(found, [0.09**2, 0.45**2, 0.81**2, np.mean(rho**2)])


def test_matrices_that_vary_are_followed_period_by_period():
    model = autoregression(lambda rho: rho * jnp.arange(4.0).reshape(4, 1, 1))
    assert_allclose(ssm.impulse_responses(model, 4).iloc[:, 0], [1, 0.5, 0.5, 0.75])
    assert_allclose(ssm.simulate(model, 3, shocks={"e0": [0, 2]})["y0"], [0, 2, 2])
    with pytest.raises(ssm.ModelError, match="4 periods only"):
        ssm.impulse_responses(model, 5)


autocovariances = jax.jit(ssm.state_autocovariances, static_argnums=1)


@given(st.integers(0, 10**6))
def test_autocovariances_agree_with_scipy(seed):
    transition, loading = np.random.default_rng(seed).normal(size=(2, 3, 3))
    transition *= 0.97 / np.abs(np.linalg.eigvals(transition)).max()
    cov = scipy.linalg.solve_discrete_lyapunov(transition, loading @ loading.T)
    found = autocovariances(ssm.StateSpace(transition, loading, np.eye(3), np.eye(3)), 2)
    assert_allclose(found[2], transition @ transition @ cov, atol=1e-9 * cov.max())


def test_the_array_functions_have_derivatives():
    def both(rho):
        system = ssm.StateSpace(rho * jnp.eye(1), np.eye(1), np.eye(1), np.eye(1))
        return ssm.state_responses(system, 4)[3, 0, 0], ssm.state_autocovariances(system, 0).sum()

    assert_allclose(jax.jit(jax.jacrev(both))(0.5), [0.75, 1 / 0.75**2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: ssm.impulse_responses(m, 0), "periods must be a whole number"),
        (lambda m: ssm.impulse_responses(m, size="sd"), "size must be"),
        (lambda m: ssm.moments(m, level=90), "level must lie between"),
        (lambda m: ssm.moments(m.with_params(rho=1.1)), "no stable solution"),
        (lambda m: ssm.simulate(m, shocks={"ee": [1]}), "no shock 'ee'. Did you mean 'e'"),
        (lambda m: ssm.simulate(m, shocks={"e": [1, np.nan]}), "finite value in row 1"),
        (lambda m: ssm.simulate(m, start="soon"), "start must be a period"),
    ],
)
def test_bad_requests_are_explained(model, call, message):
    with pytest.raises(ValueError, match=message):
        call(model)


def test_the_figure_has_a_panel_for_each_variable_and_a_line_for_each_shock(model):
    table = ssm.impulse_responses(model, 4)
    figure = ssm.figures.responses(table, lower=table - 1, upper=table + 1)
    assert [ax.get_title("left") for ax in figure.axes] == ["x", "level", "growth", "seen"]
    assert_allclose(figure.axes[1].lines[1].get_ydata(), table["u", "level"])
    assert len(figure.axes[0].collections) == 2
    assert len(ssm.figures.responses(table["e"][["x", "seen"]]).axes) == 2
