"""Two small models, and their answers by dense algebra."""

from types import SimpleNamespace

import jax.numpy as jnp
import numpy as np
import pandas as pd
import scipy.linalg

import ssm_jax as ssm
from tests.kalman.dense import rows

STATES, SHOCKS, SERIES = ["trend", "gap", "rate"], ["supply", "demand", "policy"], ["gdp", "yield"]
PAST, AHEAD = 14, 6
DATES = pd.period_range("2020Q1", periods=PAST + AHEAD, freq="Q", name="date")


def backward_system(params):
    return ssm.StateSpace(
        transition=jnp.array([[0.9, 0, 0], [0, params["rho"], -0.3], [0, 0.4, 0.6]]),
        shock_loading=np.array([[1, 0, 0], [0, 1, 0], [0, 0.2, 1.0]]),
        shock_cov=np.diag([0.3, 0.8, 0.5]) ** 2,
        design=np.array([[1, 1, 0], [0, 0, 1.0]]),
        noise_cov=np.diag([0, 0.2]) ** 2,
        state_intercept=np.array([0.2, 0.3, 0.5]),
        obs_intercept=np.array([1, 0.5]),
        initial=ssm.Initial(np.array([2, 0, 1.0]), np.eye(3)),
    )


BACKWARD = ssm.Model(backward_system, {"rho": 0.7}, STATES, SHOCKS, SERIES)
DATA = pd.DataFrame(2 + np.random.default_rng(0).normal(size=(PAST, 2)), DATES[:PAST], SERIES)
DATA.iloc[3, 0] = DATA.iloc[6] = DATA.iloc[-1, 0] = np.nan

FORWARD_TEXT = """
var x z; varexo e u; parameters lead lag; lead = 0.5; lag = 0.3;
model(linear); x = 0.2 + lead*x(+1) + lag*x(-1) + z + e; z = 0.5*z(-1) + u; end;
shocks; var e; stderr 0.5; var u; stderr 0.3; end;
varobs x;
"""
FORWARD = ssm.parse_model(FORWARD_TEXT, dialect="dynare")
AT_REST = pd.DataFrame({"x": 1.0}, DATES[:4])


def foreseen(shocks):
    """x less its steady state when everyone knows the path of e, from the stacked equations."""
    n = 200
    equations = np.eye(n) - 0.5 * np.eye(n, k=1) - 0.3 * np.eye(n, k=-1)
    return np.linalg.solve(equations, np.pad(shocks, (0, n - len(shocks))))


def gaussian(readings=(), *, mixing=None, rho=0.7):
    """BACKWARD given DATA and further readings (name, row, value, std).

    Every quantity is a row of weights on (x0, shocks, noise, 1). `mixing[t]` transforms the shocks.
    """
    system, n = backward_system({"rho": rho}), len(DATES)
    prior = scipy.linalg.block_diag(
        system.initial.cov, *rows(system, "shock_cov", n), *rows(system, "noise_cov", n)
    )
    unit = np.eye(len(prior) + 1)
    one, shocks, noise = unit[-1], unit[3 : 3 + 3 * n].reshape(n, 3, -1), unit[3 + 3 * n : -1]
    shocks = shocks if mixing is None else mixing @ shocks
    state, paths = unit[:3] + np.outer(system.initial.mean, one), []
    for t in range(n):
        state = np.asarray(system.transition) @ state + system.shock_loading @ shocks[t]
        state += np.outer(system.state_intercept, one)
        series = system.design @ state + np.outer(system.obs_intercept, one) + noise[2 * t :][:2]
        paths.append(np.vstack([state, shocks[t], series]))
    of = dict(zip(STATES + SHOCKS + SERIES, np.swapaxes(paths, 0, 1), strict=True))

    data = [(name, t, y, 0) for name in SERIES for t, y in enumerate(DATA[name]) if not np.isnan(y)]
    names, times, values, stds = zip(*data, *readings, strict=True)
    seen = np.array([of[name][t] for name, t in zip(names, times, strict=True)])
    error, seen = values - seen[:, -1], seen[:, :-1]
    cov = seen @ prior @ seen.T + np.diag(stds) ** 2
    gain = np.linalg.solve(cov, seen @ prior).T
    mean, left = np.append(gain @ error, 1), prior - gain @ seen @ prior
    return SimpleNamespace(
        of=of,
        mean=lambda weights: weights @ mean,
        variance=lambda weights: np.sum(weights[..., :-1] @ left * weights[..., :-1], axis=-1),
        log_likelihood=-(
            np.linalg.slogdet(2 * np.pi * cov)[1] + error @ np.linalg.solve(cov, error)
        )
        / 2,
    )


def assert_close(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, equal_nan=False)


def assert_forecast_is(result, dense):
    for name in STATES + SERIES:
        assert_close(result.mean[name], dense.mean(dense.of[name])[PAST:])
        assert_close(result.history[name], dense.mean(dense.of[name])[:PAST])
        assert_close(result.std[name] ** 2, dense.variance(dense.of[name])[PAST:])
    for name in SHOCKS:
        assert_close(result.shocks[name], dense.mean(dense.of[name])[PAST:])
