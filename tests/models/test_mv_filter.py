import json

import numpy as np
import pandas as pd
import pytest

import ssm_jax as ssm
from ssm_jax.models import mv_filter, us

LEVELS = ["LGDP", "LGDP_BAR", "CAPU", "CAPU_BAR"]


@pytest.fixture(scope="module")
def smoothed():
    data = mv_filter.data()
    fit = ssm.fit_map(mv_filter.model(), mv_filter.sample(data))
    assert fit.converged
    return ssm.smooth(fit, data, judgment=mv_filter.judgment(data))


@pytest.mark.parametrize("source", ["bundled file", "the paper's listing"])
def test_matches_dynare(shared, source):
    folder = shared / "reference" / "mv_filter"
    model = mv_filter.model()
    if source == "the paper's listing":
        text = (shared / "papers" / "imf_multivariate_filter.txt").read_text(encoding="utf-8")
        model = ssm.parse_model(text[text.index("!variables") : text.index("Economic act")], "iris")
    table = pd.read_csv(folder / "parameters.csv")
    names = table.name.where(table.kind == "parameter", "std_" + table.name)
    model = model.with_params(dict(zip(names, table.value, strict=True)))
    data = ssm.read_data(folder / "data.csv")
    data.index = pd.period_range("1969Q1", periods=len(data), freq="Q")
    result = ssm.smooth(model, data)

    shocks = pd.read_csv(folder / "smoothed_shocks.csv", index_col=0)
    np.testing.assert_allclose(result.shocks[shocks.columns], shocks, atol=1e-6)
    expected = pd.read_csv(folder / "smoothed_variables.csv", index_col=0)
    expected = expected.rename(columns={"GROWTH1": "GROWTH"})
    error = result.mean[expected.columns] - expected.to_numpy()
    # Dynare's output is net of a straight line, and the data leave these four levels open.
    error[LEVELS[:2]] -= 2.5 / 4 * np.arange(len(data))[:, None]
    error[LEVELS] -= error[LEVELS].iloc[0]
    np.testing.assert_allclose(error, 0, atol=1e-6)
    assert set(result.std.columns[np.isinf(result.std).any()]) == set(LEVELS)

    after_diffuse = json.loads((folder / "loglik.json").read_text())["diffuse"]
    filtered = ssm.kalman_filter(model.system(), data[model.observables].to_numpy())
    found = filtered.period_log_likelihood[1:].sum()
    assert found == pytest.approx(after_diffuse["value_after_diffuse_periods"], abs=1e-6)
    assert float(filtered.log_likelihood) == pytest.approx(result.log_likelihood, abs=1e-8)


def test_the_gap_is_clearly_negative_in_the_great_recessions(smoothed):
    upper = (smoothed.mean + 2 * smoothed.std)["Y"]
    assert (upper[["1975Q2", "1982Q4", "2009Q2"]] < -2).all()


def test_the_gap_follows_the_cbo(smoothed, shared):
    cbo = ssm.read_data(shared / "data" / "research" / "reference_quarterly.csv")["cbo_gap"]
    assert smoothed.mean["Y"]["1970":"2019"].corr(cbo) >= 0.88


def test_levels_are_in_the_units_of_the_data(smoothed):
    series = us.quarterly().loc["1967Q1":]
    np.testing.assert_allclose(mv_filter.levels(smoothed)["GDP"], series["GDPC1"], rtol=1e-9)
    np.testing.assert_allclose(smoothed.mean["CAPU"], series["CUMFNS"], rtol=1e-9)
    np.testing.assert_allclose(smoothed.std["LGDP_BAR"], smoothed.std["Y"], rtol=1e-6)


def test_2020_leaves_the_trends_in_place(smoothed):
    change = smoothed.mean.loc["2020Q2"] - smoothed.mean.loc["2019Q4"]
    assert change["Y"] < -8
    assert abs(change["UNR_BAR"]) < 0.5


def test_potential_outweighs_the_gap_only_at_long_horizons(smoothed):
    ratio = mv_filter.relative_variances(smoothed)["ratio"]
    assert ratio[1] < 0.2 < 1 < ratio[40]


def test_modes_lie_near_the_papers():
    table = mv_filter.replication()
    assert len(table) == 24
    assert table["distance"].abs().median() < 1


def test_another_country_in_levels_or_as_observables():
    names = {"GDPC1": "gdp", "CPILFESL": "CPI", "UNRATE": "UNR", "CUMFNS": "CAPU"}
    table = us.quarterly()[list(names)].rename(columns=names)
    pd.testing.assert_frame_equal(mv_filter.prepare(table).loc["1967Q1":], mv_filter.data())
    for given in (table, mv_filter.data().drop(columns="PIE4_PIELTE_")):
        ready = mv_filter.prepare(given.assign(PIELTE=2.0))
        np.testing.assert_allclose(ready["PIE4_PIELTE_"], ready["PIE4_"] - 2)
    with pytest.raises(ssm.DataError, match="lack CPI"):
        mv_filter.prepare(table.drop(columns="CPI"))
    with pytest.raises(ssm.DataError, match="positive level"):
        mv_filter.prepare(table.assign(gdp=table["gdp"].diff()))
    with pytest.raises(ssm.DataError, match=r"no series 'UNR_'\. Did you mean 'UNR'"):
        mv_filter.prepare(mv_filter.data().rename(columns={"UNR_": "UNR"}))
    with pytest.raises(ssm.DataError, match="2000Q1 occurs more than once"):
        mv_filter.prepare(pd.concat([table, table.loc[["2000Q1"]]]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("mistake", "doubt"),
    [
        (lambda table: table.rename(columns={"GDPC1": "GDP"}), "FRED's is nominal"),
        (lambda table: table.assign(GDPC1=100 * np.log(table.GDPC1)), "not its logarithm"),
        (lambda table: table.assign(GDPC1=table.GDPC1 * 1.02**table.index.quarter), "seasons"),
        (lambda table: table.assign(CPILFESL=table.CPILFESL.pct_change(4)), "not a rate"),
    ],
)
def test_a_series_of_the_wrong_kind_is_doubted(mistake, doubt):
    table = us.quarterly().loc["1990":"2019", ["GDPC1", "CPILFESL", "UNRATE", "CUMFNS"]]
    mv_filter.prepare(table)
    with pytest.warns(UserWarning, match=doubt):
        mv_filter.prepare(mistake(table))


@pytest.mark.parametrize(
    "held",
    [
        lambda table: table[::-1],
        lambda table: table.to_timestamp(),
        lambda table: table.astype(object),
        lambda table: table.reset_index(),
    ],
    ids=["newest first", "timestamps", "objects", "a column of dates"],
)
def test_the_same_inputs_however_a_table_holds_them(held):
    data = mv_filter.data()
    pd.testing.assert_frame_equal(mv_filter.prepare(held(us.quarterly())).loc["1967Q1":], data)
    pd.testing.assert_frame_equal(mv_filter.sample(held(data)), data.loc[:"2019"])
    assert len(mv_filter.judgment(held(data))) == 3


def test_expectations_are_matched_by_date():
    anchored = pd.Series(2.0, pd.date_range("1990", "1999-12", freq="QS"))
    data = mv_filter.data(expectations=anchored)
    np.testing.assert_allclose(data["PIE4_PIELTE_"].dropna(), data["PIE4_"]["1990":"1999"] - 2)
    with pytest.raises(ssm.DataError, match="no value in any quarter"):
        mv_filter.data(expectations=anchored.reset_index(drop=True))
