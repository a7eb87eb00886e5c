"""The filter's five observables, from US series or from another country's."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import ssm_jax as ssm
from ssm_jax.models import us

# What each input may be called, best first. FRED's GDP is nominal, so GDPC1 goes before it.
_NAMES = {
    "GDP": ("GDPC1", "RGDP", "GDP"),
    "CPI": ("CPILFESL", "CPI"),
    "UNR": ("UNR", "UNRATE"),
    "CAPU": ("CAPU", "CUMFNS", "TCU"),
    "PIELTE": ("PIELTE", "PTR"),
}
_OBSERVABLES = ("GROWTH_", "PIE4_", "PIE4_PIELTE_", "D_CAPU_", "UNR_")
_LEVELS = ("LGDP", "CAPU", "LGDP_BAR", "CAPU_BAR")
# The share of the gap to current inflation that proxied expectations close each quarter.
_LEARNING_RATE = 0.05


def data(*, expectations: pd.Series | None = None) -> pd.DataFrame:
    """US observables from 1967Q1, with the levels `LGDP` and `CAPU` that anchor the trends.

    No series of long-term inflation `expectations` is in the public domain. Give one, in per
    cent, or a slow average of past inflation stands in.
    """
    table = us.quarterly()
    if expectations is not None:
        given = ssm.align(expectations, ["PIELTE"], frequency="Q")["PIELTE"]
        table = table.assign(PIELTE=given.reindex(table.index))
        if not table["PIELTE"].count():
            raise ssm.DataError("The expectations have no value in any quarter of the US data.")
    return prepare(table).loc["1967Q1":]


def prepare(table: pd.DataFrame) -> pd.DataFrame:
    """Any country's quarterly table, ready for the model.

    It holds either the observables under the model's names, or the series they are made from:
    real `GDP`, the core `CPI` as an index, `UNR` and `CAPU` in per cent. Either kind may add
    `PIELTE`, long-term inflation expectations.
    """
    columns = {str(name).strip().upper() for name in table}
    if columns & set(_OBSERVABLES):
        return _from_observables(table, columns)
    chosen = {
        role: next(name for name in names if name in columns)
        for role, names in _NAMES.items()
        if columns & set(names)
    }
    if lacking := [role for role in _NAMES if role not in chosen and role != "PIELTE"]:
        raise ssm.DataError(
            f"The data lack {', '.join(lacking)}. mv_filter needs either GDP (real), CPI (core, "
            "an index), UNR and CAPU, or its observables GROWTH_, PIE4_, D_CAPU_ and UNR_. "
            f"The columns are {', '.join(map(str, table.columns[:20]))}."
        )
    # In order and without gaps, so that a row back is a quarter back.
    clean = ssm.align(table, list(chosen.values()), frequency="Q")
    found = {role: clean[name] for role, name in chosen.items()}
    output, inflation = _log(found["GDP"]), _log(found["CPI"]).diff(4)
    for doubt in _doubts(chosen, 4 * output.diff().dropna(), inflation):
        warnings.warn(doubt, stacklevel=2)
    proxy = inflation.ewm(alpha=_LEARNING_RATE, adjust=False, ignore_na=True).mean()
    return pd.DataFrame(
        {
            "GROWTH_": 4 * output.diff(),
            "PIE4_": inflation,
            "PIE4_PIELTE_": inflation - found.get("PIELTE", proxy),
            "D_CAPU_": found["CAPU"].diff(),
            "UNR_": found["UNR"],
            "LGDP": output,
            "CAPU": found["CAPU"],
        }
    )


def _from_observables(table: pd.DataFrame, columns: set[str]) -> pd.DataFrame:
    optional = {"PIE4_PIELTE_", *_LEVELS, "PIELTE"}
    names = [name for name in (*_OBSERVABLES, *_LEVELS, "PIELTE") if name not in optional - columns]
    clean = ssm.align(table, names, frequency="Q")
    if {"PIE4_", "PIELTE"} <= columns and "PIE4_PIELTE_" not in columns:
        clean["PIE4_PIELTE_"] = clean["PIE4_"] - clean["PIELTE"]
    return clean


def _doubts(names: dict[str, str], growth: pd.Series, inflation: pd.Series) -> Iterator[str]:
    """Signs of a series that the filter would take without complaint, but is not the one meant."""
    gdp, cpi = names["GDP"], names["CPI"]
    if (gdp, cpi) == ("GDP", "CPILFESL"):
        yield "GDP is taken as real, but FRED's is nominal: use GDPC1."
    # Growth's standard deviation is usually 2 to 4; a second log leaves a fifth or less.
    if len(growth) >= 20 and growth.std() < 0.6:
        yield f"{gdp} hardly moves. It must be the level, not its logarithm."
    elif len(growth) >= 20 and growth.autocorr(4) > 0.7 > growth.autocorr(1):
        yield f"{gdp} moves with the seasons. It must be seasonally adjusted."
    if inflation.min() < -15:
        yield (
            f"{cpi} falls by more than an eighth in the year to {inflation.idxmin()}. It must be "
            "an index on one base, not a rate of inflation."
        )


def _log(series: pd.Series) -> pd.Series:
    if (wrong := series <= 0).any():
        raise ssm.DataError(
            f"{series.name} is {series[wrong].iloc[0]:g} in {wrong.idxmax()}. It must be a "
            "positive level, not a growth rate."
        )
    return 100 * np.log(series)
