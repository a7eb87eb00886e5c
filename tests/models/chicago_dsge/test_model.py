import json
import shutil

import jax
import numpy as np
import pandas as pd
import pytest

import ssm_jax as ssm
from ssm_jax.models import chicago_dsge
from tests.models.chicago_dsge import dynare

DYNARE = json.loads(dynare.STORED.read_text())


def test_the_model_has_the_memos_size():
    model = chicago_dsge.model()
    assert len(model.observables) == 11
    assert len(model.shocks) == 9 + 5 + 4
    assert sorted(sum(chicago_dsge.SHOCK_GROUPS.values(), ())) == sorted(model.shocks)


def test_responses_match_dynare():
    responses = ssm.impulse_responses(chicago_dsge.model(), periods=20, size="unit")
    for shock, variables in DYNARE["responses"].items():
        for name, expected in variables.items():
            found = responses[shock, name].iloc[dynare.HORIZONS]
            np.testing.assert_allclose(found, expected, atol=1e-8, err_msg=f"{shock}, {name}")


@pytest.mark.parametrize("sample", ["without_spread", "with_spread"])
def test_posterior_matches_dynare(sample):
    model, data = chicago_dsge.model(), dynare.samples()[sample]
    prior = sum(density.log_prob(model.params[name]) for name, density in model.priors.items())
    found = ssm.log_likelihood(model.system(), data[model.observables].to_numpy()) + prior
    assert found == pytest.approx(DYNARE["log_posterior"][sample], abs=1e-6)


@pytest.mark.parametrize("shock", ["e_a", "e_z", "e_b", "e_mu", "e_g", "e_R"])
def test_responses_solve_the_nonlinear_economy(shock):
    """Put a tiny response into the conditions in levels, trends and all: errors are second order.

    Dynare reads the same file as we do, so only this can catch a slip in the linearisation.
    """
    model, size = chicago_dsge.model(), 1e-6
    p = pd.Series(model.params, dtype=float)
    response = ssm.impulse_responses(model, periods=20, size="unit")[shock]
    x = size * response.reindex(range(-2, 20), fill_value=0.0) / response.abs().to_numpy().max()
    beta, time = 1 / (1 + p.impatience / 100), x.index.to_numpy()
    Z = np.exp(p.gamma_z / 100 * time + x.z.cumsum())
    trend = np.exp(p.gamma / 100 * time + (x.a + p.alpha / (1 - p.alpha) * x.z).cumsum())
    G, Gk = np.exp(p.gamma / 100), np.exp((p.gamma + p.gamma_z) / 100)
    rent = Gk / beta - 1 + p.delta
    capital = Gk * p.alpha / rent
    investment = capital * (1 - (1 - p.delta) / Gk)

    b, mu, q = np.exp(x.b), np.exp(x.mu), np.exp(x.q) / Z
    consumption = (1 - p.g_share - investment) * np.exp(x.c) * trend
    machines = investment * np.exp(x.i) * trend * Z
    stock = capital * np.exp(x.k) * trend * Z
    use = np.exp(x.rk / p.chi)
    services = use * stock.shift()
    felicity = b / (consumption - p.h * consumption.shift())
    marginal = felicity - beta * p.h * felicity.shift(-1)
    discount = beta * marginal.shift(-1) / marginal
    pace = machines / machines.shift()
    slope = q * mu * p.S * (pace - Gk) * pace
    wage_bill = (1 - p.alpha) * np.exp(x.w + x.l) * trend
    output = np.exp(x.y) * trend + rent * (use - 1) * stock.shift() / Z
    inputs = (services * Gk / capital / Z) ** p.alpha * (trend * np.exp(x.l)) ** (1 - p.alpha)
    ratios = {
        "bonds": discount * G / beta * np.exp(x.R - x.pi.shift(-1)),
        "value": discount * (rent * np.exp(x.rk) / Z + (1 - p.delta) * q).shift(-1) / q,
        "investment": Z * (q * mu - slope + discount * (slope * pace).shift(-1)),
        "capital": ((1 - p.delta) * stock.shift() + mu * machines) / stock,
        "factors": rent * np.exp(x.rk) / Z * services / wage_bill * (1 - p.alpha) / p.alpha,
        "production": ((1 + p.markup_p) * inputs - p.markup_p * trend) / output,
        "resources": (consumption + machines / Z + (1 - (1 - p.g_share) / np.exp(x.g)) * output)
        / (np.exp(x.y) * trend),
    }
    errors = (pd.DataFrame(ratios).loc[0:17] - 1).abs().max(skipna=False)
    assert (errors < 1e-3 * size).all(), errors


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("dynare-preprocessor"), reason="Dynare is not installed")
def test_stored_results_are_dynares():
    fresh = dynare.results()
    np.testing.assert_allclose(jax.tree.leaves(fresh), jax.tree.leaves(DYNARE), atol=1e-8)


@pytest.mark.slow
def test_the_file_holds_the_mode_reached_from_the_prior_means():
    model = chicago_dsge.model()
    start = model.with_params({name: prior.mean for name, prior in model.priors.items()})
    fit = ssm.fit_map(start, chicago_dsge.sample(chicago_dsge.data()))
    assert fit.converged
    stored = pd.Series(model.params, dtype=float)[fit.table.index]
    assert ((fit.table["mode"] - stored).abs() < 0.02 * fit.table.std_error).all()
