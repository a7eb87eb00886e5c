import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssm_jax as ssm
from tests.realtime import example

MODEL = example.model()
SNAPSHOTS = list(example.snapshots().values())


def exact(known, period, model=MODEL, series="gdp"):
    conditioned, months = example.dense(model, known, "2005-01")
    return conditioned.readings[0][months.get_loc(period), model.observables.index(series)]


def assert_sums(news):
    assert news.summary().sum() == pytest.approx(news.after - news.before, abs=1e-8)


def test_each_part_equals_dense_algebra():
    before, after = SNAPSHOTS[2], SNAPSHOTS[3]
    updated = MODEL.with_params(std_noise_jobs=1.5)
    news = ssm.news(MODEL, before, after, "gdp", "2003-03", reestimated=updated)
    revised = {name: after[name].reindex(series.index) for name, series in before.items()}
    old, middle, new = (exact(known, "2003-03") for known in (before, revised, after))
    found = news.before, news.revisions["impact"].sum(), news.releases["impact"].sum(), news.after
    expected = old, middle - old, new - middle, exact(after, "2003-03", updated)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)
    assert_sums(news)

    assert [(name, str(month)) for name, month in news.releases.index] == [
        *(("jobs", month) for month in ("2002-11", "2002-12", "2003-01")),
        ("gdp", "2002-12"),
    ]
    cell = news.releases.loc[("jobs", pd.Period("2002-12"))]
    higher = after | {"jobs": after["jobs"] + (after["jobs"].index == "2002-12")}
    assert cell["weight"] == pytest.approx(exact(higher, "2003-03") - new, abs=1e-8)
    assert cell["expected"] == pytest.approx(exact(revised, "2002-12", series="jobs"), abs=1e-8)
    assert cell["impact"] == pytest.approx(cell["weight"] * (cell["actual"] - cell["expected"]))
    assert len(news.plot().axes[0].patches) == 5


def test_the_last_month_of_a_quarter_moves_that_quarters_nowcast():
    after = SNAPSHOTS[3] | {"gdp": SNAPSHOTS[3]["gdp"][:"2002Q3"]}
    after["jobs"] = after["jobs"][:"2002-12"]
    before = after | {"jobs": after["jobs"][:-1]}
    news = ssm.news(MODEL, before, after, "gdp", "2002-12")
    assert news.revisions.empty and news.reestimation == 0
    assert news.releases["impact"].item() == pytest.approx(
        exact(after, "2002-12") - exact(before, "2002-12"), abs=1e-8
    )
    assert abs(news.after - news.before) > 0.01


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from(["2001-06", "2003-09", "2004-07:2004-12"]))
def test_releases_revisions_and_withdrawals_anywhere_sum_to_the_change(seed, period):
    rng = np.random.default_rng(seed)

    def disturbed():
        return {
            name: (x + rng.normal(size=len(x)) * (rng.random(len(x)) < 0.3)).mask(
                rng.random(len(x)) < 0.2
            )
            for name, x in SNAPSHOTS[rng.integers(3, len(SNAPSHOTS))].items()
        }

    before, after = disturbed(), disturbed()
    news = ssm.news(MODEL, before, after, "jobs", period)
    assert_sums(news)
    months = pd.period_range(period[:7], period[-7:], freq="M")
    assert news.after == pytest.approx(
        np.mean([exact(after, month, series="jobs") for month in months]), abs=1e-8
    )


def test_a_posterior_gives_the_average_over_its_draws():
    values, arguments = np.array([0.5, 1.5]), (SNAPSHOTS[2], SNAPSHOTS[3], "trend", "2003-03")
    news = ssm.news(MODEL._with_draws({"std_noise_jobs": values}), *arguments)
    each = [ssm.news(MODEL.with_params(std_noise_jobs=x), *arguments).summary() for x in values]
    np.testing.assert_allclose(news.summary(), sum(each) / 2, atol=1e-10)


def test_logs_and_a_revised_anchor_are_split_in_the_users_units():
    model = ssm.parse_model(
        """!transition-variables level, g
        !log-variables level
        !transition-shocks e
        !transition-equations log(level) = log(level{-1}) + g; g = 0.5*g{-1} + e;
        !measurement-variables growth
        !measurement-equations growth = g;""",
        "iris",
    )
    quarters = pd.period_range("2020Q1", periods=4, freq="Q")
    before = pd.DataFrame({"growth": [0.01, 0.02, 0.01, np.nan], "level": 100.0}, quarters)
    after = pd.DataFrame({"growth": [0.01, 0.02, 0.015, 0.03], "level": 110.0}, quarters)
    news = ssm.news(model, before, after, "level", "2020Q4")
    assert news.before == pytest.approx(100 * np.exp(0.035))
    assert news.after == pytest.approx(110 * np.exp(0.065))
    np.testing.assert_allclose(news.revisions.loc["level", ["old", "new"]], [[100, 110]])
    assert_sums(news)
    with pytest.raises(ssm.DataError, match="do not pin down level"):
        ssm.news(model, before[["growth"]], after[["growth"]], "level", "2020Q4")


@pytest.mark.parametrize(
    ("variable", "period", "message"),
    [("gpd", "2003-03", "no variable 'gpd'"), ("gdp", "1990-01", "before the data")],
)
def test_an_unknown_target_is_refused(variable, period, message):
    with pytest.raises(ValueError, match=message):
        ssm.news(MODEL, SNAPSHOTS[2], SNAPSHOTS[3], variable, period)


@pytest.mark.slow
def test_judgment_on_periods_that_only_the_new_data_reach():
    judgment = [
        ssm.ScaleShock(MODEL.shocks[0], "2002-12:2003-02", 3),
        ssm.Tune("trend", "2003-06", 55.0, std=1.0),
    ]
    news = ssm.news(MODEL, SNAPSHOTS[2], SNAPSHOTS[3], "trend", "2003-03", judgment=judgment)
    assert_sums(news)
    assert set(news.summary().index.unique("series")) == {"jobs", "gdp", "parameters"}
    forecast = ssm.forecast(MODEL, SNAPSHOTS[2], "2003-06", judgment=judgment)
    assert news.before == pytest.approx(forecast.mean.loc["2003-03", "trend"])
