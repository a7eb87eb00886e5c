"""NUTS beside block random-walk Metropolis, on the multivariate filter with unweighted priors.

python benchmarks/sampling.py [--seed 0] [--metropolis-draws 20000]
"""

import argparse
import resource
import time
import warnings

import pandas as pd

import ssm_jax as ssm
from ssm_jax.models import mv_filter


def measure(sampler, model, data, **options):
    """Times include the mode, compilation and warm-up: all that a user waits for."""
    began, cpu_began = time.perf_counter(), time.process_time()
    posterior = sampler(model, data, **options)
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_began
    table = posterior.summary()
    ess, gradients = table["ess_bulk"].min(), posterior.gradient_evaluations
    return {
        "seconds": seconds,
        "largest R-hat": table["r_hat"].max(),
        "smallest bulk ESS": ess,
        "ESS a second": ess / seconds,
        "ESS a CPU second": ess / cpu_seconds,
        "ESS per 1,000 gradients": 1000 * ess / gradients if gradients else None,
        "divergences, %": 100 * posterior.divergences / posterior.sample_stats["lp"].size,
        "peak memory so far, GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--metropolis-draws", type=int, default=20_000)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ssm.EstimationWarning)
    model, data = mv_filter.model(prior_weight=1), mv_filter.sample(mv_filter.data())

    # NUTS runs first, so it pays for the compilation that the two share.
    nuts = measure(ssm.sample_nuts, model, data, seed=options.seed)
    block = {"proposal": "block", "draws": options.metropolis_draws, "warmup": 2000}
    metropolis = measure(ssm.sample_metropolis, model, data, seed=options.seed, **block)
    print(pd.DataFrame({"NUTS": nuts, "block Metropolis": metropolis}).astype(float).round(3))
    for rate in ("ESS a second", "ESS a CPU second"):
        print(f"{rate}, NUTS over Metropolis: {nuts[rate] / metropolis[rate]:.1f}")


if __name__ == "__main__":
    main()
