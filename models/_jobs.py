"""What `ssm-jax run NAME` does for each bundled model, given the user's table or none."""

from collections.abc import Callable

import pandas as pd

from ssm_jax.report.job import Job


def _mv_filter(table: pd.DataFrame | None) -> Job:
    """IMF multivariate filter: output gap, potential output and NAIRU"""
    from ssm_jax.models import mv_filter

    data = mv_filter.data() if table is None else mv_filter.prepare(table)
    judgment = mv_filter.judgment(data)
    notes = ["The paper's priors are normal penalties inside bounds, with a weight of 40."]
    if table is None:
        notes += [
            "US data: real GDP (BEA), core CPI and unemployment (BLS), manufacturing capacity use "
            "(Federal Reserve Board). A slow average of past inflation stands in for long-term "
            "expectations."
        ]
    else:
        notes += ["Long-run growth and unemployment are calibrated: set them with --params."]
    if judgment:
        notes += ["In 2020 the shocks to the three gaps may be 20 times their usual size."]
    return Job(
        model=mv_filter.model(),
        data=data,
        sample=mv_filter.sample(data),
        judgment=judgment,
        title=f"The {'US ' if table is None else ''}output gap: a multivariate filter",
        variables=("Y", "GROWTH4_BAR", "UNR_BAR", "CAPU_GAP"),
        groups={
            "demand": ["RES_Y"],
            "inflation": ["RES_PIE", "RES_PIELTE"],
        },
        notes=notes,
        charts=mv_filter.charts,
        derived=mv_filter.levels,
    )


def _nk_trends(table: pd.DataFrame | None) -> Job:
    """New Keynesian model with model-consistent trends (Cayen, Gosselin and Kozicki)"""
    from ssm_jax.models import nk_trends

    return Job(
        model=nk_trends.model(),
        data=nk_trends.data().loc[nk_trends.SAMPLE] if table is None else table,
        title="Model-consistent trends",
        variables=("y", "xi_pi", "xi_r", "xi_g"),
    )


def _mpmod(table: pd.DataFrame | None) -> Job:
    """MPMOD: annual output gap with a policy rule and a term structure"""
    from ssm_jax.models import mpmod

    return Job(
        model=mpmod.model(),
        data=mpmod.sample() if table is None else table,
        # The paper's judgment is about the United States.
        judgment=mpmod.judgment() if table is None else (),
        title="MPMOD: the output gap that matters for monetary policy",
        variables=("y_gap", "dy_bar", "u_bar", "rr_bar"),
    )


def _chicago_dsge(table: pd.DataFrame | None) -> Job:
    """Chicago Fed DSGE model (Campbell, Fisher and Justiniano)"""
    from ssm_jax.models import chicago_dsge

    data = chicago_dsge.data().loc[:"2011Q1"] if table is None else table
    return Job(
        model=chicago_dsge.model(),
        data=data,
        sample=chicago_dsge.sample(data) if table is None else None,
        title="The Chicago Fed DSGE model",
        variables=("real_gdp_growth", "pi", "pressure", "mu"),
        groups=chicago_dsge.SHOCK_GROUPS,
    )


def _trend_cycle(table: pd.DataFrame | None) -> Job:
    """Monthly trends and cycles from mixed frequencies (Hasenzagl, Pellegrino, Reichlin, Ricco)"""
    from ssm_jax.models import trend_cycle

    data = trend_cycle.sample() if table is None else table
    return Job(
        model=trend_cycle.model(data),
        data=data,
        title="Trends and cycles, month by month",
        variables=("psi_y", "tau_y", "tau_u", "tau_pi"),
        notes=["This posterior has several modes. `trend_cycle.modes` looks for the others."],
        derived=lambda smoothed: trend_cycle.output_gap(smoothed.mean).to_frame(),
    )


JOBS: dict[str, Callable[[pd.DataFrame | None], Job]] = {
    "mv_filter": _mv_filter,
    "nk_trends": _nk_trends,
    "mpmod": _mpmod,
    "chicago_dsge": _chicago_dsge,
    "trend_cycle": _trend_cycle,
}
