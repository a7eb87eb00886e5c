"""What a replay keeps of each vintage, as plain data."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float


class Estimation(NamedTuple):
    """The parameters set on one day, which hold until the next estimation."""

    day: pd.Timestamp
    # Every parameter by name, fixed ones too, as a number or nested lists.
    values: dict[str, Any]
    converged: bool
    # The day of the estimation that this one started from.
    after: pd.Timestamp | None


class Paths(NamedTuple):
    """Every variable as estimated on one day, from the period `first` into the future."""

    first: pd.Period
    mean: Float[np.ndarray, "period variable"]
    std: Float[np.ndarray, "period variable"]


class Record(NamedTuple):
    day: pd.Timestamp
    # A hash of the day's data and judgment.
    inputs: str
    estimation: Estimation
    paths: Paths
