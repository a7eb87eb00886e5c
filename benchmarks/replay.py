"""How a replay's time and memory grow with its vintages: python benchmarks/replay.py"""

import resource
import time

import ssm_jax as ssm
from ssm_jax.models import trend_cycle
from ssm_jax.models.trend_cycle import real_time


def main() -> None:
    vintages, model = real_time.vintages(), trend_cycle.model()
    # The first replay compiles, and the others show the cost of the vintages alone.
    for count in (1, 30, 300):
        wall, cpu = time.perf_counter(), time.process_time()
        ssm.replay(model, vintages, days=vintages.days[-count:], periods=36, refit=None)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{count} vintages: {wall:.1f} s, {cpu:.1f} s of CPU, peak {peak:.0f} MB")


if __name__ == "__main__":
    main()
