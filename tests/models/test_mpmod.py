import numpy as np
import pandas as pd
import pytest

import ssm_jax as ssm
from ssm_jax.models import mpmod, us
from tests.analyze.policy.cases import assert_close


@pytest.fixture(scope="module")
def history():
    return ssm.smooth(mpmod.model(), mpmod.sample(), judgment=mpmod.judgment())


def test_data_are_annual_averages_from_1980():
    data = mpmod.data()
    assert str(data.index[0]) == "1980"
    assert list(data.columns[data.isna().any()]) == ["infl_tar"]
    # As the BLS and the Federal Reserve Board publish them.
    assert data.loc["1982", "u"] == pytest.approx(9.7, abs=0.05)
    assert data.loc["1981", "rs10"] == pytest.approx(13.9, abs=0.05)
    assert 100 * np.expm1(data.loc["2022", "infl"] / 100) == pytest.approx(8.0, abs=0.05)


def test_a_given_inflation_forecast_replaces_the_stand_in():
    def tunes_target(table):
        return any(item.name == "infl_tar" for item in mpmod.judgment(table))

    assert tunes_target(mpmod.sample())
    assert not tunes_target(mpmod.sample().assign(infl_tar=2.5))


def test_history_holds_the_judgment(history):
    assert_close(history.mean.loc["1980", "u_bar"], 6.2)
    pandemic = history.shocks.loc["2020":]
    assert_close(pandemic["e_y_bar"].iloc[0], -3)
    assert_close(pandemic["e_u_bar"], -0.5 * pandemic["e_y_bar"])
    assert history.mean.loc["2020", "y_gap"] < 0 < history.mean.loc["2022", "y_gap"]


def test_the_gap_is_close_to_the_cbo_s_before_the_pandemic(history):
    quarters = us.quarterly(2022).loc["1980":"2019"]
    gap = np.log(quarters["GDPC1"] / quarters["GDPPOT"])
    assert gap.groupby(gap.index.asfreq("Y")).mean().corr(history.mean["y_gap"]) > 0.9


def test_the_landings_differ_as_the_paper_tells():
    forecasts = mpmod.scenarios().forecasts
    hard, soft = forecasts["A: hard landing"], forecasts["B: soft landing"]
    assert str(hard.mean.index[-1]) == "2032"
    assert_close(hard.mean["rs"].iloc[:3], [5.5, 6.5, 5.0], 1e-8)
    assert_close(hard.shocks.drop(columns=["e_y_gap", "e_infl", "e_rs"]), 0, 1e-8)
    assert hard.mean["u"].max() > soft.mean["u"].max() + 1
    assert hard.mean["y_gap"].min() < soft.mean["y_gap"].min() - 2


def test_an_outside_trend_pulls_potential_towards_it():
    misses = mpmod.with_trend().table("y_bar")["y_bar"].iloc[-1] - mpmod.outside_trend().iloc[-1]
    assert abs(misses["with outside trend"]) < abs(misses["model alone"]) / 2


def test_our_file_agrees_with_dynare_on_the_same_reading(shared):
    folder = shared / "reference" / "mpmod"
    model = mpmod.model().with_params(ssm.read_model(folder / "model.mod").params)
    expected = pd.read_csv(folder / "smoothed_variables.csv", index_col="period")
    data = ssm.read_data(folder / "data.csv")
    # The reference takes output net of its steady growth.
    drift = model.params["g_ss"] * data.index.to_numpy()
    mean = ssm.smooth(model, data.assign(y=data["y"] + drift)).mean
    mean[["y", "y_bar"]] -= drift[:, None]
    assert_close(mean[expected.columns], expected, 1e-8)


@pytest.mark.slow
def test_every_chart_has_its_panels():
    assert [len(figure.axes) for figure in mpmod.charts().values()] == [6, 2, 6, 6, 6, 4]


def test_the_model_has_a_name():
    assert mpmod.model().name == "mpmod"
