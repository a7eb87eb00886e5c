"""Trends, cycles and other unobserved components that add up to a model.

    gap = cycle("gap", period=32)
    model = compose({
        "gdp": random_walk("potential", drift=0.5) + gap,
        "unemployment": random_walk("nairu") + loading(gap, lags=1, start=-0.5),
    })

The numbers given are starting values. A component that stands in several series is shared.
"""

from ssm_jax.model.components.assembly import compose
from ssm_jax.model.components.processes import (
    arma,
    constant,
    cycle,
    local_linear_trend,
    random_walk,
    seasonal,
)
from ssm_jax.model.components.scaling import rescale
from ssm_jax.model.components.terms import Component, loading, noise, regressor

__all__ = [
    "Component",
    "arma",
    "compose",
    "constant",
    "cycle",
    "loading",
    "local_linear_trend",
    "noise",
    "random_walk",
    "regressor",
    "rescale",
    "seasonal",
]
