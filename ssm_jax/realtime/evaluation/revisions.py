"""How much estimates of the past change as vintages arrive."""

from collections.abc import Iterable

import pandas as pd

from ssm_jax.errors import DataError
from ssm_jax.realtime.estimates import Estimates, check_estimates
from ssm_jax.realtime.evaluation.errors import whole_numbers


def revisions_by_lag(estimates: Estimates, lags: int | Iterable[int] = 0) -> pd.DataFrame:
    """The last day's estimates less those made `lag` periods after each period, summarised.

    A row for each lag, with the `count` of periods and the revisions' `mean`, `mean_absolute`,
    `rms` and `max_absolute`. The last day is not compared with itself.
    """
    check_estimates(estimates)
    if estimates.mean.shape[1] < 2:
        raise DataError("Revisions need the estimates of at least two days.")
    earlier, rows = Estimates(estimates.mean.iloc[:, :-1]), {}
    for lag in whole_numbers(lags, "lags"):
        revisions = (estimates.latest() - earlier.at(-lag)).dropna()
        if revisions.empty:
            raise DataError(f"No period was estimated both at lag {lag} and on the last day.")
        rows[lag] = {
            "count": len(revisions),
            "mean": revisions.mean(),
            "mean_absolute": revisions.abs().mean(),
            "rms": (revisions**2).mean() ** 0.5,
            "max_absolute": revisions.abs().max(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("lag")


def revisions_by_period(estimates: Estimates) -> pd.DataFrame:
    """How each period's estimate varies across vintages, from its nowcast on.

    `std` and `range` are over the vintages, and `max_revision` is the largest absolute change
    from one to the next. Periods with a single estimate are left out.
    """
    check_estimates(estimates)
    past = estimates.history()
    if (past := past[past.count(axis=1) > 1]).empty:
        raise DataError("Revisions need the estimates of at least two days.")
    return pd.DataFrame(
        {
            "std": past.std(axis=1),
            "range": past.max(axis=1) - past.min(axis=1),
            "max_revision": past.ffill(axis=1).diff(axis=1).abs().max(axis=1),
        }
    )
