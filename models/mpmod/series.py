"""Annual US data, and an outside estimate of trend output."""

import numpy as np
import pandas as pd

from ssm_jax.models import us

_MONTHLY = {"rs": "GS1", "rs10": "GS10", "u": "UNRATE", "cu": "CUMFNS"}
# Prices and unemployment were not published for October 2025.
_ENOUGH_MONTHS = 11


def data() -> pd.DataFrame:
    """Annual averages from 1980. `infl_tar` is empty: it takes a long-run inflation forecast."""
    monthly = _annual(us.monthly(), _ENOUGH_MONTHS)
    series = {
        "y": 100 * np.log(_annual(us.quarterly(), 4)["GDPC1"]),
        "infl": 100 * np.log(monthly["CPIAUCSL"]).diff(),
        "infl_tar": np.nan,
        **{name: monthly[mnemonic] for name, mnemonic in _MONTHLY.items()},
    }
    return pd.DataFrame(series).loc["1980":].dropna(how="all")


def outside_trend(last: int = 2032) -> pd.Series:
    """100 × log of the CBO's potential output as of 2022, carried on at its last growth rate.

    It is put in the units of `data` by the ratio of the two vintages of GDP in 2019.
    """
    vintage = 100 * np.log(_annual(us.quarterly(2022), 4)[["GDPC1", "GDPPOT"]].dropna())
    trend = vintage["GDPPOT"] + data().loc["2019", "y"] - vintage.loc["2019", "GDPC1"]
    growth = trend.diff().reindex(pd.period_range("1981", str(last), freq="Y", name="date")).ffill()
    return (trend.loc["1980"] + growth.cumsum()).rename("trend")


def _annual(table: pd.DataFrame, enough: int) -> pd.DataFrame:
    years = table.groupby(table.index.asfreq("Y"))
    return years.mean().where(years.count() >= enough)
