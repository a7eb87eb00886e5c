"""A small economy: monthly jobs and quarterly GDP, published late and then revised."""

from functools import cache

import numpy as np
import pandas as pd

import ssm_jax as ssm
from tests.kalman.dense import condition

MONTHS = pd.period_range("2000-01", "2004-12", freq="M")
OPTIONS = {"start": "2002-10", "periods": 4, "variables": ["trend", "jobs", "gdp"]}


@cache
def model():
    c = ssm.components
    trend = c.random_walk("trend", std=0.7)
    monthly = c.compose({"jobs": trend + c.noise(std=0.8), "gdp": 2 * trend + c.noise(std=0.5)})
    mixed = ssm.mixed_frequency(monthly, "M", quarterly={"gdp": "average"})
    return mixed.with_priors(std_noise_gdp=None)


def snapshots(seed=0):
    """Every third month's end. The last two values of each series are still provisional."""
    rng = np.random.default_rng(seed)
    trend = pd.Series(50 + rng.normal(size=len(MONTHS)).cumsum(), MONTHS)
    jobs = trend + rng.normal(size=len(MONTHS))
    gdp = 2 * trend.groupby(MONTHS.asfreq("Q")).mean() + 0.5 * rng.normal(size=len(MONTHS) // 3)
    found = {}
    for month in MONTHS[28::3]:
        known = {"jobs": jobs[: month - 1].copy(), "gdp": gdp[: month.asfreq("Q") - 1].copy()}
        for series in known.values():
            series.iloc[-2:] += 0.3 * rng.normal(size=2)
        found[month.end_time.normalize()] = known
    return found


def vintages(seed=0):
    return ssm.Vintages.from_snapshots(snapshots(seed))


def dense(model, known, last):
    """The model conditioned on one vintage by dense algebra, and the months up to `last`."""
    months = pd.period_range(MONTHS[0], last)
    table = pd.DataFrame({name: x.asfreq("M", how="end") for name, x in known.items()})
    return condition(model.system(), table.reindex(months)[model.observables].to_numpy()), months


def assert_same(found, expected, days=None, **tolerance):
    days = expected.days if days is None else days
    for name in expected:
        for moment in ("mean", "std"):
            a, b = (getattr(x[name], moment)[days].dropna(how="all") for x in (found, expected))
            pd.testing.assert_frame_equal(a, b, **(tolerance or {"check_exact": True}))
