"""The model's nine series, from the numbers as they are published."""

import pandas as pd

from ssm_jax import DataError
from ssm_jax.models import us

_FIRST_MONTH, _LAST_MONTH_IN_PAPER = "1985-01", "2019-12"


def data() -> pd.DataFrame:
    """The six series that are public, monthly from 1985. The three surveys are not bundled.

    CBO's gap is that of autumn 2022, where it ends, as a share of today's GDP.
    """
    monthly, quarterly, earlier = us.monthly(), us.quarterly(), us.quarterly(2022)
    return prepare(
        gdp=quarterly["GDPC1"],
        potential=quarterly["GDPC1"] * earlier["GDPPOT"] / earlier["GDPC1"],
        unemployment=monthly["UNRATE"],
        employment=monthly["CE16OV"],
        oil=monthly["OILPRICEx"],
        cpi=monthly["CPIAUCSL"],
    )


def sample() -> pd.DataFrame:
    """`data` over the paper's sample, 1985 to 2019."""
    return data()[:_LAST_MONTH_IN_PAPER]


def prepare(
    *,
    gdp: pd.Series,
    unemployment: pd.Series,
    employment: pd.Series,
    oil: pd.Series,
    cpi: pd.Series,
    potential: pd.Series | None = None,
    spf_growth: pd.Series | None = None,
    spf_inflation: pd.Series | None = None,
    michigan: pd.Series | None = None,
) -> pd.DataFrame:
    """One monthly table from 1985, with each quarterly value in its quarter's last month.

    `gdp` and CBO's `potential` are quarterly, at annual rates and in the same prices. `cpi` is the
    index, from 1984. The surveys are per cent over the coming year, dated when they were taken:
    `michigan` monthly, the two of the SPF quarterly. The result uses nothing but these series, so
    the series of one vintage give the data of that vintage.
    """
    # At a quarterly rate, GDP is the sum of its three months.
    output = _dated(gdp, "gdp", "Q") / 4
    prices = _dated(cpi, "cpi", "M")
    quarterly = {"y": output}
    monthly = {
        "u": _dated(unemployment, "unemployment", "M"),
        "e": _dated(employment, "employment", "M"),
        "oil": _dated(oil, "oil", "M"),
        "pi": 100 * (prices / prices.shift(12, freq="M") - 1),
    }
    if potential is not None:
        quarterly["cycle_cbo"] = output - _dated(potential, "potential", "Q") / 4
    if spf_growth is not None:
        # The survey's own levels change base year, so its growth goes on the last GDP it knew.
        growth = _dated(spf_growth, "spf_growth", "Q")
        quarterly["spf_y"] = output.shift(1, freq="Q") * (1 + growth / 100)
    if spf_inflation is not None:
        quarterly["spf_pi"] = _dated(spf_inflation, "spf_inflation", "Q")
    if michigan is not None:
        monthly["uom_pi"] = _dated(michigan, "michigan", "M")
    table = pd.DataFrame(
        {name: x.asfreq("M", how="end") for name, x in quarterly.items()} | monthly
    )
    months = pd.period_range(_FIRST_MONTH, table.last_valid_index(), freq="M", name="date")
    return table.reindex(months)


def _dated(series: pd.Series, name: str, frequency: str) -> pd.Series:
    if not isinstance(series, pd.Series) or series.index.dtype != pd.PeriodDtype(frequency):
        word = {"M": "monthly", "Q": "quarterly"}[frequency]
        raise DataError(f"{name} must be a Series with a {word} PeriodIndex, as read_data gives.")
    return series
