"""Numbers ranked by size, as bars."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ssm_jax.figures.style import COLOURS, GREY, INK, PALE, label, panels, plain


def ranked(
    values: pd.Series,
    errors: pd.Series | None = None,
    *,
    top: int = 30,
    title: str | None = None,
    units: str | None = None,
    ax: Any = None,
) -> Figure:
    """The `top` values by size, largest first, with two standard `errors` each way.

    Suits a row of `prior_sensitivity(..., scaled=True)`.
    """
    if not isinstance(values, pd.Series):
        raise TypeError("ranked draws a Series: pick one row of the table with `.loc` or `.iloc`.")
    shown = values.sort_values(key=abs, ascending=False).iloc[:top]
    figure, (panel,) = panels(1, ax)
    if ax is None:
        figure.set_figheight(1.2 + 0.21 * len(shown))
    panel.barh(
        range(len(shown)),
        shown.to_numpy(),
        xerr=None if errors is None else 2 * errors[shown.index].to_numpy(),
        color=[COLOURS[int(value < 0)] for value in shown],
        error_kw={"ecolor": INK, "linewidth": 0.8},
    )
    names = [", ".join(map(str, x)) if isinstance(x, tuple) else x for x in shown.index]
    panel.set_yticks(range(len(shown)), [plain(name) for name in names])
    panel.set_ylim(len(shown) - 0.4, -0.6)
    panel.grid(False, axis="y")
    panel.grid(axis="x", color=PALE, linewidth=0.6)
    panel.axvline(0, color=GREY, linewidth=0.7)
    panel.set_xlabel(plain(units or ""), fontsize=8.5, color=INK)
    label(panel, values.name if title is None else title)
    return figure
