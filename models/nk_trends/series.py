"""The US series that the model observes, and the gap that it is compared with."""

import numpy as np
import pandas as pd

from ssm_jax.models import us

SAMPLE = slice("1960Q1", "2004Q2")


def data() -> pd.DataFrame:
    """From 1960Q1 on: GDP deflator `inflation` and the funds `rate` in percent a year, and
    `output` as 100 times the log of real GDP. The paper uses `data().loc[SAMPLE]`."""
    series = us.quarterly()
    table = pd.DataFrame(
        {
            "inflation": 400 * np.log(series["GDPDEF"]).diff(),
            "output": 100 * np.log(series["GDPC1"]),
            "rate": series["FEDFUNDS"],
        }
    )
    return table.loc[SAMPLE.start :]


def cbo_gap() -> pd.Series:
    """The Congressional Budget Office's output gap in percent, from the 2022 vintage."""
    series = us.quarterly(2022)
    return 100 * np.log(series["GDPC1"] / series["GDPPOT"])
