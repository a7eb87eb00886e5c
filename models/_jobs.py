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
        notes=notes,
        charts=mv_filter.charts,
        derived=mv_filter.levels,
    )


JOBS: dict[str, Callable[[pd.DataFrame | None], Job]] = {"mv_filter": _mv_filter}
