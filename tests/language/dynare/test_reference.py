"""The reference models against what Dynare 5.3 computed for them."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import ssm_jax as ssm
from ssm_jax.analyze.binding import bind
from tests.language.dynare.examples import unit_responses

MODELS = ["nk", "nk_trends", "mpmod", "growth"]
read_model = cache(ssm.read_model)


@pytest.fixture(params=MODELS)
def folder(shared, request):
    return shared / "reference" / request.param


@pytest.fixture
def growth(shared):
    return shared / "reference" / "growth"


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-6)


def test_responses(folder):
    model, table = read_model(folder / "model.mod"), pd.read_csv(folder / "irf.csv")
    states, shocks = table.variable.map(model.states.index), table.shock.map(model.shocks.index)
    assert_close(unit_responses(model, 20)[table.horizon, states, shocks], table.value)


def test_smoothed_values_from_the_files_own_data(folder):
    smoothed = ssm.smooth(read_model(folder / "model.mod"))
    for found, file in ((smoothed.mean, "variables"), (smoothed.shocks, "shocks")):
        expected = pd.read_csv(folder / f"smoothed_{file}.csv", index_col="period")
        assert_close(found[expected.columns], expected)


def test_likelihood(folder):
    model = read_model(folder / "model.mod")
    reference = json.loads((folder / "loglik.json").read_text())
    if not reference["unit_roots"]:
        return assert_close(ssm.smooth(model).log_likelihood, reference["value"])
    # The diffuse periods add a constant that depends on how the state is written.
    bound, diffuse = bind(model, None), reference["diffuse"]
    filtered = ssm.kalman_filter(bound.system(model.params), bound.y)
    by_period = np.asarray(filtered.period_log_likelihood)
    assert_close(by_period.sum(), ssm.smooth(model).log_likelihood)
    later = by_period[diffuse["periods"] :].sum()
    return assert_close(later, diffuse["value_after_diffuse_periods"])


def test_steady_state(growth):
    expected = pd.read_csv(growth / "steady_state.csv", index_col="variable").value
    assert_close(read_model(growth / "model.mod").steady_state()[expected.index], expected)


def mode_table(growth):
    table = pd.read_csv(growth / "posterior_mode.csv", index_col="name")
    return table.rename(index=lambda name: name.replace("stderr ", "std_"))


def test_prior_density(growth):
    model, table = read_model(growth / "model.mod"), mode_table(growth)
    assert set(model.priors) == set(table.index)
    densities = [model.priors[name].log_prob(model.params[name]) for name in table.index]
    assert_close(densities, table.logprior_at_stated)


def test_mode(growth):
    fit, table = ssm.fit_map(read_model(growth / "posterior_mode.mod"), None), mode_table(growth)
    reference = json.loads((growth / "posterior.json").read_text())["at_mode"]
    assert_close(fit.log_posterior, reference["log_posterior"])
    np.testing.assert_allclose([fit.params[name] for name in table.index], table["mode"], atol=1e-5)
