"""The memo's eleven observables, built from the bundled US series."""

import numpy as np
import pandas as pd

from ssm_jax import DataError
from ssm_jax.models import us

# Growth rates need the quarter before the sample.
_LEVELS_START = "1986Q4"


def data(*, spread: pd.Series | None = None) -> pd.DataFrame:
    """The observables from 1987Q1 on, in percent a quarter, and `population_growth`.

    `spread` is a corporate bond spread in percent a year, by quarter or by month. The memo's is
    high yield less AAA, which is proprietary; without one the column is left out.
    """
    accounts = us.quarterly(2022).loc[_LEVELS_START:]
    # The 2022 vintage prices the parts of consumption only from 2002.
    prices = us.quarterly(2026).reindex(accounts.index)
    population = _quartic_trend(100 * np.log(accounts.CNP16OV))
    hours = 100 * np.log(accounts.HOANBS) - population
    table = pd.DataFrame(
        {
            "gdp_growth": _growth(accounts.GDP) - population.diff(),
            "consumption_growth": _growth(accounts.PCND + accounts.PCESV) - population.diff(),
            "investment_growth": _growth(accounts.GPDI + accounts.PCDG) - population.diff(),
            "hours": hours - sample(hours).mean(),
            "wage_growth": _growth(accounts.COMPNFB),
            "gdp_inflation": _growth(accounts.GDPDEF),
            "consumption_inflation": _chained_inflation(
                (accounts.PCND, prices.DNDGRG3M086SBEA), (accounts.PCESV, prices.DSERRG3M086SBEA)
            ),
            "investment_inflation": _chained_inflation(
                (accounts.GPDI, accounts.GPDI / accounts.GPDIC1),
                (accounts.PCDG, prices.DDURRG3M086SBEA),
            ),
            "core_inflation": _growth(accounts.JCXFE),
            "funds_rate": accounts.FEDFUNDS / 4,
            "population_growth": population.diff(),
        }
    ).iloc[1:]
    return table if spread is None else table.assign(spread=_by_quarter(spread, table.index))


def sample(data: pd.DataFrame) -> pd.DataFrame:
    """The rows that the memo estimates on, 1987Q1 to 2008Q4."""
    return data.loc["1987Q1":"2008Q4"]


def _growth(level: pd.Series) -> pd.Series:
    return 100 * np.log(level).diff()


def _quartic_trend(series: pd.Series) -> pd.Series:
    """Smooths away the jumps that each census puts into the population."""
    time = np.arange(len(series))
    return pd.Series(np.polynomial.Polynomial.fit(time, series, 4)(time), series.index)


def _chained_inflation(*parts: tuple[pd.Series, pd.Series]) -> pd.Series:
    """Törnqvist inflation of an aggregate, from the spending on each part and its price."""
    total = sum(spending for spending, _ in parts)
    return sum((spending / total).rolling(2).mean() * _growth(price) for spending, price in parts)


def _by_quarter(spread: pd.Series, quarters: pd.PeriodIndex) -> pd.Series:
    if not isinstance(spread, pd.Series) or not isinstance(spread.index, pd.PeriodIndex):
        raise DataError("The spread must be a Series by period, such as a column of `read_data`.")
    if spread.index.freqstr[0] not in "QM":
        raise DataError(f"The spread must be quarterly or monthly, not {spread.index.freqstr}.")
    if not pd.api.types.is_numeric_dtype(spread):
        raise DataError(f"The spread must hold numbers, not {spread.dtype}.")
    means = spread.groupby(spread.index.asfreq("Q")).mean().reindex(quarters)
    if means.isna().all():
        raise DataError(f"The spread has no value from {quarters[0]} to {quarters[-1]}.")
    return means
