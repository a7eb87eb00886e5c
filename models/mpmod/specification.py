"""The calibrated model."""

from functools import cache
from importlib import resources

import ssm_jax as ssm


@cache
def model() -> ssm.Model:
    """The paper's calibration, with our steady state and shock sizes.

    The sizes have priors around their values, so `fit_map` estimates them and nothing else.
    """
    with resources.as_file(resources.files(__package__) / "mpmod.mod") as path:
        read = ssm.read_model(path)
    sizes = {f"std_{shock}": read.params[f"std_{shock}"] for shock in read.shocks}
    priors = {name: ssm.priors.gamma(mean=size, std=size / 2) for name, size in sizes.items()}
    return read.with_data_rules(frequency="Y", optional=["infl_tar"]).with_priors(priors)
