"""A first-order autoregression from a Dynare file, whose variable and observable share a name."""

import numpy as np
import pandas as pd
import pytest

import ssm_jax as ssm

QUARTERS = pd.period_range("2000Q1", periods=12, freq="Q")
Y = pd.Series(4 + np.random.default_rng(0).normal(size=12), QUARTERS)
VINTAGES = ssm.Vintages.from_lags({"y": Y}, 30)


def autoregression(statement):
    return ssm.parse_model(
        "var y; varexo e; model(linear); y = 0.5*y(-1) + e; end;"
        f"shocks; var e = 1; end; varobs y; {statement}"
    )


CENTRED = autoregression("estimation(datafile=none, prefilter=1);")


def next_value(known):
    return (known.mean() + known.iloc[-1]) / 2


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (CENTRED, next_value(Y[:8])),
        (autoregression("observation_trends; y (0.5); end;"), 4.5 + (Y.iloc[7] - 4) / 2),
    ],
)
def test_a_replay_forecasts_the_published_number(model, expected):
    replay = ssm.replay(model, VINTAGES, days="2002-02-01", periods=0, refit=None)
    assert replay["y"].at(0).item() == pytest.approx(expected)


def test_a_new_sample_mean_revises_no_value():
    news = ssm.news(CENTRED, {"y": Y[:8]}, {"y": Y[:9]}, "y", "2002Q2")
    assert news.before == pytest.approx(0.75 * Y[:8].mean() + 0.25 * Y.iloc[7])
    assert news.after == pytest.approx(next_value(Y[:9]))
    assert news.releases["actual"].item() == Y.iloc[8]
    assert list(news.revisions.index.get_level_values("series")) == ["sample means"]
    assert news.summary().sum() == pytest.approx(news.after - news.before, abs=1e-8)


def test_estimates_and_tunings_must_not_know_a_period_that_is_not_yet_out():
    model, data = CENTRED.with_priors(std_e=ssm.priors.gamma(1, 0.3)), Y.to_frame("y")
    with pytest.warns(ssm.EstimationWarning, match="max_steps"):
        tuning = ssm.tune_priors(model, data, until="2002Q1", max_steps=0)
    for source in (ssm.fit_map(model, data[:"2002Q1"]), tuning):
        with pytest.raises(ssm.ModelError, match=r"up to 2002Q1.*not known on 2002-04-29"):
            ssm.replay(source, VINTAGES, days="2002-04-29")
    assert len(ssm.replay(tuning, VINTAGES, days="2002-04-30", periods=0, refit=None).days) == 1
