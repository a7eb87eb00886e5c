"""Paths into the future with their uncertainty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ssm_jax import figures
from ssm_jax._display import Displayed, Part
from ssm_jax.analyze.readout import Names, chosen
from ssm_jax.errors import DataError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Displayed):
    """Means and standard deviations of future periods, and the estimates of past ones.

    For what the model holds in logs, `mean` is the median and `std` its first-order error.
    """

    mean: pd.DataFrame
    std: pd.DataFrame
    history: pd.DataFrame
    _logs: frozenset[str] = field(kw_only=True)
    _titles: Mapping[str, str] = field(kw_only=True)
    # What a figure shows unless told otherwise.
    _shown: Sequence[str] = field(kw_only=True)

    def quantiles(self, levels: Sequence[float] = (0.05, 0.5, 0.95)) -> pd.DataFrame:
        """Columns (variable, quantile), of the normal or log-normal with these moments."""
        levels = [float(level) for level in np.ravel(levels)]
        if not all(0 < level < 1 for level in levels):
            raise DataError(f"Quantiles lie strictly between 0 and 1, unlike {levels}.")
        columns = {}
        for name, mean in self.mean.items():
            for level in levels:
                shift = NormalDist().inv_cdf(level) * self.std[name] if level != 0.5 else 0.0
                logs = name in self._logs
                columns[name, level] = mean * np.exp(shift / mean) if logs else mean + shift
        return pd.DataFrame(columns).rename_axis(columns=["variable", "quantile"])

    def plot(self, variables: Names = None, *, history: int = 12, ax: Any = None) -> "Figure":
        """Fan charts of 50, 70 and 90 per cent, after so many periods of history."""
        names = chosen(variables, self._shown, list(self.mean), "variable")
        fans = self.quantiles((0.05, 0.15, 0.25, 0.5, 0.75, 0.85, 0.95))[names]
        return figures.fan(fans, history=self.history.tail(history), titles=self._titles, ax=ax)

    def _parts(self) -> list[Part]:
        return [f"{type(self).__name__}, means", self.mean]


def in_levels(
    mean: pd.DataFrame, std: pd.DataFrame, logs: frozenset[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The moments of logs as those that a `Projection` holds."""
    mean, std, names = mean.copy(), std.copy(), [name for name in mean if name in logs]
    mean[names] = np.exp(mean[names])
    std[names] *= mean[names]
    return mean, std
