"""Equation 1 of the paper, with the authors' priors."""

from functools import cache
from typing import Any

import numpy as np

import ssm_jax as ssm
from ssm_jax.models.trend_cycle import series

c = ssm.components

DESCRIPTIONS = {
    "cycle_cbo": "CBO's cycle of real GDP",
    "y": "Real GDP",
    "spf_y": "SPF: expected real GDP",
    "u": "Unemployment rate",
    "e": "Employment",
    "oil": "Oil price",
    "pi": "CPI inflation",
    "spf_pi": "SPF: expected inflation",
    "uom_pi": "Michigan: expected inflation",
    "psi_gap": "Business cycle",
    "psi_epc": "Energy price cycle",
    "tau_y": "Potential output",
    "tau_u": "NAIRU",
    "tau_e": "Trend employment",
    "tau_oil": "Trend oil price",
    "tau_pi": "Trend inflation",
    "mu_spf_y": "Bias of expected GDP",
    "mu_uom_pi": "Bias of consumers' expectations",
}
_SURVEYS = ("spf_y", "spf_pi", "uom_pi")
_QUARTERLY = {"cycle_cbo": "sum", "y": "sum", "spf_y": "last", "spf_pi": "last"}
_NOISE_STD = 0.01


def model(data: Any = None, *, tracking: bool = False) -> ssm.Model:
    """The undisciplined model or, with CBO's gap as an observable, the tracking model.

    It has an equation for each survey that `data` holds, and is scaled by `data`: by default the
    bundled series up to 2019. The parameters are starting values, for `fit_map`.
    """
    data = series.sample() if data is None else data
    surveys = tuple(name for name in _SURVEYS if name in data)
    return c.rescale(_unscaled(surveys, bool(tracking)), data)


@cache
def _unscaled(surveys: tuple[str, ...], tracking: bool) -> ssm.Model:
    """Cached, so that the models of all vintages share their compiled code."""
    absent = {*_SURVEYS} - {*surveys} | (set() if tracking else {"cycle_cbo"})
    equations = {name: sum_ for name, sum_ in _equations().items() if name not in absent}
    monthly = c.compose(
        {name: sum_ + c.noise(std=_NOISE_STD) for name, sum_ in equations.items()},
        name="trend_cycle (tracking)" if tracking else "trend_cycle (undisciplined)",
        descriptions=DESCRIPTIONS,
        # The authors state the priors of the two common trends in the data's own units.
        unscaled=["tau_y", "tau_pi"],
    )
    quarterly = {name: rule for name, rule in _QUARTERLY.items() if name in equations}
    mixed = ssm.mixed_frequency(monthly, "M", quarterly=quarterly)
    return mixed.with_priors({name: _prior(name) for name in mixed.priors})


def _equations() -> dict[str, ssm.components.Component]:
    gap = c.cycle("psi_gap", period=96, damping=0.95, std=0.2)
    energy = c.cycle("psi_epc", period=48, damping=0.9, std=0.7)
    potential = c.random_walk("tau_y", std=3.0, drift=2.0)
    trend_inflation = c.random_walk("tau_pi", std=0.2)

    def own(name: str) -> ssm.components.Component:
        return c.cycle(f"psi_{name}", period=12, damping=0.5, std=0.4)

    def real(name: str, sign: float) -> ssm.components.Component:
        return c.loading(gap, lags=3, start=sign) + own(name)

    def nominal(name: str) -> ssm.components.Component:
        return real(name, 0.5) + c.loading(energy, start=0.5) + trend_inflation

    output_cycle = gap + own("y")
    return {
        "y": output_cycle + potential,
        "cycle_cbo": output_cycle,
        "spf_y": real("spf_y", 1) + 3 * potential + c.constant("mu_spf_y"),
        "u": real("u", -2) + c.random_walk("tau_u", std=0.4),
        "e": real("e", 2) + c.random_walk("tau_e", std=0.4, drift=0.3),
        "oil": energy + own("oil") + c.random_walk("tau_oil", std=0.4),
        "pi": nominal("pi"),
        "spf_pi": nominal("spf_pi"),
        "uom_pi": nominal("uom_pi") + c.random_walk("mu_uom_pi", std=0.4),
    }


def _prior(name: str) -> ssm.priors.Prior | None:
    if name.startswith("std_noise_"):
        return None
    if name.startswith("std_"):
        # The square of this standard deviation is inverse gamma with shape 3 and scale 1.
        return ssm.priors.inverse_gamma_std(s=2, nu=6)
    if name.endswith("_frequency"):
        return ssm.priors.uniform(0.001, np.pi)
    if name.endswith("_damping"):
        return ssm.priors.uniform(0.001, 0.98)
    return ssm.priors.normal(0, 1000)
