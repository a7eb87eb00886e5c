"""The model, and what each of its four estimations leaves free."""

from functools import cache
from importlib import resources
from typing import Literal, get_args

import ssm_jax as ssm
from ssm_jax import priors

Estimation = Literal["trends", "all", "lw", "joint"]

TREND_STDS = ("std_v_pi", "std_v_y", "std_v_g", "std_v_r")
CYCLE_STDS = ("std_epsilon", "std_v_n", "std_v_u")
# Laubach and Williams's estimate, as the paper's Table 2 gives it.
_LW_STD = 0.254
# Equation 13. Trend inflation is in the policy rate too, which ties the two together.
_LEVELS = {"inflation": ["pi", "xi_pi"], "output": ["y", "xi_y"], "rate": ["i", "xi_pi", "xi_r"]}


def model(estimation: Estimation = "trends") -> ssm.Model:
    """The model at the paper's values, with priors on what `estimation` leaves free.

    "trends" frees the sizes of the four trend shocks, "all" those of the three transitory shocks
    too, and "lw" all of them but the trend real rate's: these are the paper's three maximum
    likelihood estimations. "joint" frees every parameter, under Milani's priors for his.
    """
    if estimation not in get_args(Estimation):
        choices = ", ".join(map(repr, get_args(Estimation)))
        raise ssm.ModelError(f"The estimations are {choices}, not {estimation!r}.")
    free = TREND_STDS if estimation == "trends" else TREND_STDS + CYCLE_STDS
    result = _with_trends().with_priors(dict.fromkeys(free, priors.flat(lower=0)))
    if estimation == "lw":
        return result.with_priors(std_v_r=None).with_params(std_v_r=_LW_STD)
    return result.with_priors(_milani_priors()) if estimation == "joint" else result


@cache
def _with_trends() -> ssm.Model:
    cycle, trends = _read("new_keynesian.mod"), _read("trends.mod")
    return ssm.add_trends(cycle, trends, _LEVELS).with_data_rules(frequency="Q")


def _read(name: str) -> ssm.Model:
    with resources.as_file(resources.files(__package__) / name) as path:
        return ssm.read_model(path)


def _milani_priors() -> dict[str, priors.Prior]:
    """Table 1 gives only 95% intervals, but for phi. These densities have those intervals."""
    return {
        **dict.fromkeys(("eta", "gamma"), priors.uniform(0, 1)),
        "beta": priors.beta(mean=0.99, std=0.007),
        "phi": priors.gamma(mean=1, std=0.71),
        "xi_p": priors.gamma(mean=0.015, std=0.01),
        "omega": priors.normal(0.897, 0.4),
        "psi_pi": priors.normal(1.5, 0.25),
        "psi_y": priors.normal(0.5, 0.25),
        **dict.fromkeys(("rho", "phi_r", "phi_u"), priors.uniform(0, 0.97)),
        # The plain inverse gamma density, here on a standard deviation.
        **dict.fromkeys(CYCLE_STDS, priors.inverse_gamma_variance(mean=1, std=0.72)),
    }
