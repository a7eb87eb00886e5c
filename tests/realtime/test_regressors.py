"""A random walk plus a regressor, observed exactly, has forecasts in closed form."""

import numpy as np
import pandas as pd
import pytest

import ssm_jax as ssm

c = ssm.components
SLOPE = 1.5
MODEL = c.compose({"y": c.random_walk("level") + c.regressor("x", start=SLOPE)})
YEARS = pd.period_range("2000", periods=10, freq="Y")
DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(10, 2)), YEARS, ["y", "x"])


def test_a_replay_uses_the_regressors_known_ahead_and_reports_the_day_they_run_out():
    vintages = ssm.Vintages.from_lags(DATA, {"y": 0, "x": -400})
    with pytest.warns(ssm.EstimationWarning, match="1 of 3 .* needs x as far as 2010"):
        replay = ssm.replay(MODEL, vintages, days=["2007", "2008", "2009"], periods=1, refit=None)
    expected = (DATA["y"].shift() + SLOPE * DATA["x"].diff())["2008":]
    np.testing.assert_allclose(replay["y"].at(1), expected)


def test_a_revised_regressor_has_its_own_row_of_news():
    before = DATA.assign(y=DATA["y"][:-2])
    after = DATA.assign(y=DATA["y"][:-1], x=DATA["x"] + (YEARS == "2009"))
    news = ssm.news(MODEL, before, after, "y", "2009")
    assert news.summary()["revision", "x"] == pytest.approx(SLOPE)
    assert news.releases["weight"].item() == pytest.approx(1)
    assert news.summary().sum() == pytest.approx(news.after - news.before, abs=1e-8)
