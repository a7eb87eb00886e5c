"""The filter's five observables, from US series or from another country's."""

import numpy as np
import pandas as pd
from ssm_jax.models import us

import ssm_jax as ssm

# What each input may be called, best first. FRED's GDP is nominal, so GDPC1 goes before it.
_NAMES = {
    "GDP": ("GDPC1", "RGDP", "GDP"),
    "CPI": ("CPILFESL", "CPI"),
    "UNR": ("UNR", "UNRATE"),
    "CAPU": ("CAPU", "CUMFNS", "TCU"),
    "PIELTE": ("PIELTE", "PTR"),
}
_OBSERVABLES = {"GROWTH_", "PIE4_", "PIE4_PIELTE_", "D_CAPU_", "UNR_"}
# The share of the gap to current inflation that proxied expectations close each quarter.
_LEARNING_RATE = 0.05


def data(*, expectations: pd.Series | None = None) -> pd.DataFrame:
    """US observables from 1967Q1, with the levels `LGDP` and `CAPU` that anchor the trends.

    No series of long-term inflation `expectations` is in the public domain. Give one, in per
    cent, or a slow average of past inflation stands in.
    """
    table = us.quarterly()
    if expectations is not None:
        table["PIELTE"] = expectations
    return prepare(table).loc["1967Q1":]


def prepare(table: pd.DataFrame) -> pd.DataFrame:
    """Any country's quarterly table, ready for the model.

    It holds either the observables under the model's names, or the series they are made from:
    real `GDP`, the core `CPI` as an index, `UNR` and `CAPU` in per cent. Either kind may add
    `PIELTE`, long-term inflation expectations.
    """
    columns = {str(name).upper(): table[name] for name in table}
    found = {
        role: next(columns[name] for name in names if name in columns)
        for role, names in _NAMES.items()
        if columns.keys() & set(names)
    }
    if columns.keys() & _OBSERVABLES:
        if {"PIE4_", "PIELTE"} <= columns.keys() and "PIE4_PIELTE_" not in columns:
            return table.assign(PIE4_PIELTE_=columns["PIE4_"] - columns["PIELTE"])
        return table
    if lacking := [role for role in _NAMES if role not in found and role != "PIELTE"]:
        raise ssm.DataError(
            f"The data lack {', '.join(lacking)}. mv_filter needs either GDP (real), CPI (core, "
            "an index), UNR and CAPU, or its observables GROWTH_, PIE4_, D_CAPU_ and UNR_. "
            f"The columns are {', '.join(map(str, table.columns[:20]))}."
        )
    output, inflation = _log(found["GDP"]), _change(_log(found["CPI"]), 4)
    proxy = inflation.ewm(alpha=_LEARNING_RATE, adjust=False, ignore_na=True).mean()
    return pd.DataFrame(
        {
            "GROWTH_": 4 * _change(output, 1),
            "PIE4_": inflation,
            "PIE4_PIELTE_": inflation - found.get("PIELTE", proxy),
            "D_CAPU_": _change(found["CAPU"], 1),
            "UNR_": found["UNR"],
            "LGDP": output,
            "CAPU": found["CAPU"],
        }
    )


def _log(series: pd.Series) -> pd.Series:
    if (wrong := series <= 0).any():
        raise ssm.DataError(
            f"{series.name} is {series[wrong].iloc[0]:g} in {wrong.idxmax()}. It must be a "
            "positive level, not a growth rate."
        )
    return 100 * np.log(series)


def _change(series: pd.Series, quarters: int) -> pd.Series:
    """By date rather than by row, so that a skipped quarter gives a gap and not a wrong number."""
    return series - series.reindex(series.index - quarters).to_numpy()
