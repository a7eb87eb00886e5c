"""The paper's policy round at the end of 2022.

Only the NAIRU of 1980 is the paper's number. The others are illustrative: they follow its story.
"""

from typing import TYPE_CHECKING, Any

import pandas as pd

import ssm_jax as ssm
from ssm_jax.models.mpmod.series import data, outside_trend
from ssm_jax.models.mpmod.specification import model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ORIGIN, _END = "2022", "2032"
_SHOWN = ["dy", "y_gap", "u", "infl", "rs", "rs10"]
_GROUPS = {
    "potential": ["e_y_bar", "e_g_bar"],
    "demand": ["e_y_gap"],
    "cost push": ["e_infl"],
    "policy": ["e_rs", "e_infl_tar"],
    "neutral rate": ["e_rr_bar"],
}


def sample() -> pd.DataFrame:
    """The paper's years, 1980 to 2022, as published in 2026."""
    return data().loc[:_ORIGIN]


def judgment(table: pd.DataFrame | None = None) -> list[Any]:
    """What the model is told about history, for `table`: by default the paper's sample."""
    table = sample() if table is None else table
    first, last = table.index[0].year, table.index[-1].year
    told: list[Any] = [ssm.Tune("u_bar", 1980, 6.2)] if first <= 1980 else []
    if first <= 2020 <= last:
        told += [
            # Lockdowns cut potential and demand at once, by far more than any usual shock.
            ssm.ScaleShock("e_y_bar", "2020:2022", 5),
            ssm.ScaleShock("e_y_gap", "2020:2021", 4),
            ssm.Tune("e_y_bar", 2020, -3.0),
            # Those kept from work count as unemployed, in the proportion of Okun's law.
            ssm.TieShocks("e_u_bar", "2020:2022", -model().params["tau"], to="e_y_bar"),
        ]
    # With no survey at hand: the Fed's 2 per cent since 2012, plus the usual excess of the CPI.
    targeted = range(max(first, 2012), last + 1)
    if targeted and ("infl_tar" not in table or table["infl_tar"].isna().all()):
        told.append(ssm.Tune("infl_tar", targeted, 2.3, std=0.1))
    return told


def cases() -> dict[str, list[ssm.Tune]]:
    """The model left to itself, and two landings: a view of 2022's gap, then three years' paths."""

    def case(gap: float, growth: list, inflation: list, rate: list) -> list[ssm.Tune]:
        years = "2023:2025"
        return [
            ssm.Tune("y_gap", _ORIGIN, gap),
            ssm.Tune("dy", years, growth, shocks="e_y_gap"),
            ssm.Tune("infl", years, inflation, shocks="e_infl"),
            ssm.Tune("rs", years, rate, shocks="e_rs"),
        ]

    return {
        "no future shocks": [],
        # Later, lower, longer: inflation sticks, and policy has to catch up.
        "A: hard landing": case(2.0, [1.8, -1.5, 0.3], [5.5, 4.5, 3.2], [5.5, 6.5, 5.0]),
        # Soon, shallow, short: one slow year is enough, and rates come down from 2024.
        "B: soft landing": case(1.0, [0.4, 1.8, 2.1], [3.2, 2.5, 2.3], [4.5, 3.7, 3.2]),
    }


def scenarios() -> ssm.Scenarios:
    """The cases, projected to 2032."""
    return ssm.compare_scenarios(model(), sample(), cases(), _END, judgment=judgment())


def with_trend(trend: pd.Series | None = None, std: float = 1.0) -> ssm.Scenarios:
    """The projection with and without an outside estimate of trend output (100 × log).

    Each of its years is a reading of potential with an error of `std`. By default it is
    `outside_trend` for 2028 to 2032.
    """
    trend = outside_trend().loc["2028":] if trend is None else trend.dropna()
    views = {"model alone": [], "with outside trend": [ssm.Tune("y_bar", trend.index, trend, std)]}
    return ssm.compare_scenarios(model(), sample(), views, _END, judgment=judgment())


def charts() -> dict[str, "Figure"]:
    """History, its causes, the scenarios and the conditioned projection."""
    history = ssm.smooth(model(), sample(), judgment=judgment())
    causes = ssm.shock_decomposition(
        model(), sample(), _GROUPS, variables=["y_gap", "dy"], judgment=judgment()
    )
    landings = scenarios()
    return {
        "history": history.plot(["y_gap", "dy_bar", "u_bar", "rr_bar", "term", "infl_tar"]),
        "causes": ssm.figures.decomposition(causes, titles=model().descriptions),
        "illustrative scenarios": landings.plot(_SHOWN, history=8),
        "hard landing": landings.forecasts["A: hard landing"].plot(_SHOWN, history=8),
        "soft landing": landings.forecasts["B: soft landing"].plot(_SHOWN, history=8),
        "outside trend": with_trend().plot(["y", "y_bar", "dy_bar", "y_gap"], history=8),
    }
