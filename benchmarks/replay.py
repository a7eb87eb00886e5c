"""How a replay's time and memory grow with its vintages: python benchmarks/replay.py [COUNT]

Run once for each count, since the peak of memory is the process's.
"""

import resource
import sys
import time

import ssm_jax as ssm
from ssm_jax.models import trend_cycle
from ssm_jax.models.trend_cycle import real_time


def main(count: int) -> None:
    vintages, model = real_time.vintages(), trend_cycle.model()
    days = vintages.days[-count:]
    for label, chosen in (("first call", days[-1:]), (f"{count} vintages", days)):
        wall, cpu = time.perf_counter(), time.process_time()
        ssm.replay(model, vintages, days=chosen, periods=36, refit=None)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{label}: {wall:.1f} s, {cpu:.1f} s of CPU, peak {peak:.0f} MB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
