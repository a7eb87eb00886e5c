import pandas as pd
import pytest

import ssm_jax as ssm
from tests.analyze.policy.cases import assert_close


def case(shared, name):
    folder = shared / "reference" / name
    return folder, ssm.read_model(folder / "model.mod"), ssm.read_data(folder / "data.csv")


@pytest.mark.parametrize("name", ["nk", "nk_trends", "mpmod", "growth", "mv_filter"])
def test_shock_decompositions(shared, name):
    folder, model, data = case(shared, name)
    expected = pd.read_csv(folder / "shock_decomposition.csv")
    table = ssm.shock_decomposition(model, data)
    for variable, rows in expected.groupby("variable"):
        assert_close(table[variable], rows[table[variable].columns], 1e-8)
        assert_close(table[variable].sum(axis=1), rows["total"], 1e-8)


@pytest.mark.parametrize("name", ["nk", "growth"])
def test_variance_decompositions(shared, name):
    folder, model, _ = case(shared, name)
    for steps, rows in pd.read_csv(folder / "variance_decomposition.csv").groupby("steps"):
        expected = rows.pivot(index="variable", columns="shock", values="percent").dropna()
        horizon = int(steps) if steps < float("inf") else None
        table = ssm.variance_decomposition(model, horizon=horizon, variables=expected.index)
        assert_close(table[expected.columns], expected / 100, 1e-8)


def test_conditional_forecast(shared):
    folder, model, _ = case(shared, "mpmod")
    expected = pd.read_csv(folder / "conditional_forecast.csv", index_col="period")
    at_rest, tune = expected.loc[:0], ssm.Tune("rs", "1:3", [4.0, 4.5, 3.5], shocks="e_rs")
    result = ssm.forecast(model, at_rest[model.observables], len(expected) - 1, judgment=[tune])
    assert_close(result.mean.join(result.shocks)[expected.columns], expected.loc[1:], 1e-8)
