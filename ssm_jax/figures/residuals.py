"""Standardised residuals over time."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ssm_jax.figures.style import COLOURS, GREY, INK, label, panels, plain, positions, time_axis

_MOST_DATES = 3


def residuals(table: pd.DataFrame, *, threshold: float = 3.0, ax: Any = None) -> Figure:
    """A panel for each column. Values beyond `threshold` stand out, and the largest are dated."""
    figure, axes = panels(table.shape[1], ax)
    x = positions(table.index)
    for panel, (name, series) in zip(axes, table.items(), strict=True):
        size = series.abs().fillna(0).to_numpy(copy=True)
        colours = [COLOURS[int(large)] for large in size > threshold]
        panel.vlines(x, 0, series.fillna(0).to_numpy(), colors=colours, linewidth=0.9)
        for edge in (-threshold, threshold):
            panel.axhline(edge, color=GREY, linewidth=0.7, linestyle="--")
        for _ in range(_MOST_DATES):
            if size[row := size.argmax()] > threshold:
                panel.annotate(
                    plain(table.index[row]),
                    (x[row], series.iloc[row]),
                    ha="right" if row > 0.8 * len(x) else "left",
                    va="bottom" if series.iloc[row] > 0 else "top",
                    fontsize=7.5,
                    color=INK,
                )
                # Neighbours' dates would print over this one.
                size[max(0, row - len(x) // 6) : row + len(x) // 6 + 1] = 0
        panel.margins(y=0.12)
        time_axis(panel, table.index)
        label(panel, name)
    if ax is None:
        figure.supylabel("standard deviations", fontsize=8.5, color=INK)
    return figure
