"""Sets of draws, side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ssm_jax.figures.style import COLOURS, label, legend, panels, plain


def histograms(draws: Mapping[str, pd.DataFrame], *, ax: Any = None) -> Figure:
    """A panel for each column that the tables share, with a histogram for each table."""
    pooled = pd.concat(draws, join="inner").replace([np.inf, -np.inf], np.nan)
    figure, axes = panels(pooled.shape[1], ax, columns=4 if pooled.shape[1] > 9 else None)
    for panel, (name, values) in zip(axes, pooled.items(), strict=True):
        # A heavy tail would squeeze everything else into one bar.
        low, left, right, high = values.quantile([0.002, 0.25, 0.75, 0.998])
        span = max(low, left - 4 * (right - left)), min(high, right + 4 * (right - left))
        for colour, (title, table) in zip(COLOURS, draws.items(), strict=False):
            counts, edges = np.histogram(table[name].dropna(), 30, span)
            shares = counts / len(table)
            panel.stairs(shares, edges, fill=True, color=colour, alpha=0.5, label=plain(title))
        panel.set_yticks([])
        panel.xaxis.set_major_locator(MaxNLocator(5))
        label(panel, name)
    legend(axes[0])
    return figure
