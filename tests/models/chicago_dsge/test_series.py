import numpy as np
import pandas as pd
import pytest

import ssm_jax as ssm
from ssm_jax.models import chicago_dsge, us

ACCOUNTS = us.quarterly(2022)


def test_every_series_but_the_spread_is_complete_from_1987():
    data = chicago_dsge.data()
    assert data.index[0] == pd.Period("1987Q1")
    assert set(chicago_dsge.model().observables) - set(data) == {"spread"}
    assert data.loc[:"2022Q2"].notna().all(axis=None)


def test_population_is_the_projection_on_a_quartic():
    growth = chicago_dsge.data().population_growth
    np.testing.assert_allclose(np.diff(growth, 4), 0, atol=1e-9)
    residual = np.r_[0, growth.cumsum()] - 100 * np.log(ACCOUNTS.CNP16OV["1986Q4":].to_numpy())
    powers = np.vander(np.linspace(-1, 1, len(residual)), 5)
    np.testing.assert_allclose((residual - residual.mean()) @ powers, 0, atol=1e-7)


def test_growth_per_head_adds_up_to_the_accounts():
    data = chicago_dsge.data().loc["1990Q1":"1999Q4"]
    real = (data.gdp_growth - data.gdp_inflation + data.population_growth).sum()
    published = 100 * np.log(ACCOUNTS.GDPC1["1999Q4"] / ACCOUNTS.GDPC1["1989Q4"])
    assert real == pytest.approx(published, abs=2e-3)


def test_consumption_deflator_tracks_the_fisher_index_of_published_volumes():
    spending = ACCOUNTS.loc["2002Q1":"2016Q4", ["PCND", "PCESV"]].to_numpy()
    prices = spending / ACCOUNTS.loc["2002Q1":"2016Q4", ["PCNDGC96", "PCESVC96"]].to_numpy()
    relatives, shares = prices[1:] / prices[:-1], spending / spending.sum(axis=1, keepdims=True)
    fisher = 50 * np.log((shares[:-1] * relatives).sum(1) / (shares[1:] / relatives).sum(1))
    ours = chicago_dsge.data().consumption_inflation["2002Q2":"2016Q4"]
    # They differ by four years of revisions.
    assert (ours - fisher).abs().mean() < 0.1 * fisher.std()


def test_a_monthly_spread_is_averaged_and_may_be_short():
    spread = pd.Series([1.0, 2, 6], pd.period_range("1997-01", periods=3, freq="M"))
    assert chicago_dsge.data(spread=spread).spread.dropna().to_dict() == {pd.Period("1997Q1"): 3}


@pytest.mark.parametrize(
    ("spread", "cause"),
    [
        ([1.0], "Series by period"),
        (pd.Series(["."], pd.period_range("1990", periods=1, freq="Q")), "must hold numbers"),
        (pd.Series([1.0], pd.period_range("1990", periods=1, freq="Y")), "quarterly or monthly"),
        (pd.Series([1.0], pd.period_range("1950", periods=1, freq="Q")), "no value from 1987Q1"),
    ],
)
def test_an_unusable_spread_is_refused(spread, cause):
    with pytest.raises(ssm.DataError, match=cause):
        chicago_dsge.data(spread=spread)
