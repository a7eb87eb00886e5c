"""The model file, and the memo's names for its shocks."""

from functools import cache
from importlib import resources

import ssm_jax as ssm

GUIDANCE_SHOCKS = tuple(f"xi_{ahead}" for ahead in range(1, 6))
SHOCK_GROUPS = {
    "Demand": ("e_b", "e_mu"),
    "Supply": ("e_a", "e_z", "e_p", "e_w", "e_phi"),
    "Policy": ("e_R", *GUIDANCE_SHOCKS),
    "Residual": ("e_g", "e_consumption", "e_core", "e_gdp", "e_spread"),
}


@cache
def model() -> ssm.Model:
    """The model at its posterior mode on the bundled data for 1987Q1 to 2008Q4.

    The guidance shocks `xi_1` to `xi_5` have no variance: only judgment moves them.
    """
    with resources.as_file(resources.files(__package__) / "chicago_dsge.mod") as path:
        return ssm.read_model(path).with_data_rules(frequency="Q", optional=["spread"])
