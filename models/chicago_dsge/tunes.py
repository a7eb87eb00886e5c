"""What the memo's forecasters add to the data: market rates, and a plug for GDP."""

import numpy as np
import pandas as pd

import ssm_jax as ssm
from ssm_jax.models.chicago_dsge.specification import GUIDANCE_SHOCKS


def forward_guidance(
    expected_rates: pd.DataFrame, first: str | pd.Period, last: str | pd.Period
) -> list[ssm.Tune]:
    """Let guidance shocks make the model expect the funds rates that markets expected.

    A row holds one quarter's expectations, in percent a year, and the columns 1 to 5 say for how
    many quarters ahead. Shocks arrive from `first` to `last`, wherever there is a value.
    """
    horizons = dict(enumerate(GUIDANCE_SHOCKS, start=1))
    if (
        not isinstance(expected_rates, pd.DataFrame)
        or expected_rates.index.dtype != "period[Q-DEC]"
    ):
        raise ssm.DataError("Expected rates must be a DataFrame, with a row for each quarter.")
    # A file's headings arrive as text.
    rates = (
        expected_rates.sort_index()
        .loc[first:last]
        .rename(columns={str(ahead): ahead for ahead in horizons})
    )
    if unknown := [column for column in rates if column not in horizons]:
        raise ssm.DataError(
            f"The columns of expected rates count the quarters ahead, 1 to 5, not {unknown[0]!r}."
        )
    if text := list(rates.select_dtypes(exclude="number")):
        raise ssm.DataError(f"Column {text[0]} of the expected rates must hold only numbers.")
    known = {ahead: rates[ahead].dropna() for ahead in rates if rates[ahead].notna().any()}
    if not known:
        raise ssm.DataError(f"The expected rates have no value from {first} to {last}.")
    return [
        ssm.Tune(f"expected_rate_{ahead}", path.index, path.to_numpy() / 4, shocks=horizons[ahead])
        for ahead, path in known.items()
    ]


def gdp_plug(data: pd.DataFrame, quarter: str | pd.Period, growth: float) -> ssm.Tune:
    """Real GDP grows in `quarter` by `growth` percent at an annual rate, population included."""
    if not growth > -100:
        raise ssm.DataError(f"The GDP plug must be a growth rate above -100 percent, not {growth}.")
    if "population_growth" not in data or data.population_growth.loc[:quarter].isna().all():
        raise ssm.DataError(f"The GDP plug needs population_growth for {quarter} or earlier.")
    population = data.population_growth.loc[:quarter].dropna().iloc[-1]
    return ssm.Tune("real_gdp_growth", quarter, 25 * np.log1p(growth / 100) - population)
