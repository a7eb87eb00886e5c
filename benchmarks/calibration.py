"""Simulation-based calibration (Talts et al. 2018) of the samplers, on a small model.

Parameters are drawn from the prior and data from the model, by NumPy and SciPy alone. If a sampler
is right, the rank of each true value among its posterior draws is uniform.

python benchmarks/calibration.py [--replications 300] [--sampler nuts]
"""

import argparse
import warnings
from functools import partial

import jax.numpy as jnp
import numpy as np
import pandas as pd
from scipy import stats
from tqdm import trange

import ssm_jax as ssm

PERIODS, KEPT, BINS = 24, 49, 10
# One prior of each kind of coordinate: none, a logit, a logarithm and a fold.
PRIORS = {
    "mean": (ssm.priors.normal(0, 1), stats.norm()),
    "rho": (ssm.priors.beta(a=4, b=3), stats.beta(4, 3)),
    "std_shock": (ssm.priors.gamma(shape=6, scale=0.15), stats.gamma(6, scale=0.15)),
    "std_noise": (ssm.priors.normal(0, 0.7, lower=0), stats.halfnorm(scale=0.7)),
}
# Each sampler, with the thinning that leaves its draws nearly independent.
SAMPLERS = {
    "nuts": (partial(ssm.sample_nuts, warmup=100), 4),
    "single": (partial(ssm.sample_metropolis, warmup=100), 15),
    "block": (partial(ssm.sample_metropolis, warmup=500, proposal="block"), 80),
}


def noisy_autoregression(params):
    one = jnp.ones((1, 1))
    return ssm.StateSpace(
        transition=params["rho"] * one,
        shock_loading=one,
        shock_cov=params["std_shock"] ** 2 * one,
        design=one,
        noise_cov=params["std_noise"] ** 2 * one,
        obs_intercept=params["mean"] * one[0],
    )


def simulated(rng, mean, rho, std_shock, std_noise):
    states = [rng.normal(scale=std_shock / np.sqrt(1 - rho**2))]
    for shock in rng.normal(scale=std_shock, size=PERIODS - 1):
        states.append(rho * states[-1] + shock)
    return pd.DataFrame({"y": mean + np.array(states) + rng.normal(scale=std_noise, size=PERIODS)})


def ranks(model, sampler, thinning, seed):
    rng = np.random.default_rng(seed)
    truth = {name: law.rvs(random_state=rng) for name, (_, law) in PRIORS.items()}
    data = simulated(rng, **truth)
    posterior = sampler(model, data, draws=KEPT * thinning, chains=1, seed=seed, progress=False)
    return {name: np.sum(posterior.draws[name][0, ::thinning] < truth[name]) for name in truth}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--sampler", choices=SAMPLERS, default="nuts")
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # the runs are too short to satisfy the diagnostics

    start = {name: law.mean() for name, (_, law) in PRIORS.items()}
    model = ssm.Model(noisy_autoregression, start, observables=["y"])
    model = model.with_priors({name: prior for name, (prior, _) in PRIORS.items()})
    found = pd.DataFrame(
        ranks(model, *SAMPLERS[options.sampler], seed) for seed in trange(options.replications)
    )
    counts = found.apply(lambda x: np.bincount(x * BINS // (KEPT + 1), minlength=BINS)).T
    counts["p-value of uniformity"] = stats.chisquare(counts, axis=1).pvalue.round(2)
    print(f"Ranks by decile, {options.sampler}:\n{counts.to_string()}")


if __name__ == "__main__":
    main()
