"""What prior sensitivities and tuning cost on the multivariate filter, beside one fit."""

import time
from collections.abc import Callable

import ssm_jax as ssm
from ssm_jax.models import mv_filter
from ssm_jax.models.mv_filter import tuning


def timed(title: str, work: Callable[[], object]) -> None:
    cpu, wall = time.process_time(), time.perf_counter()
    work()
    print(
        f"{title:32}{time.process_time() - cpu:8.2f} s CPU{time.perf_counter() - wall:8.2f} s wall"
    )


def main() -> None:
    model, data = mv_filter.model(), mv_filter.sample(mv_filter.data())
    for call in ("first", "second"):
        timed(f"fit_map, {call} call", lambda: ssm.fit_map(model, data))
        timed(f"prior_sensitivity, {call} call", lambda: ssm.prior_sensitivity(model, data))
    for objective in ("evidence", "forecasts", "revisions"):
        timed(f"tuning for {objective}", lambda objective=objective: tuning.tuned(objective))


if __name__ == "__main__":
    main()
