"""What the priors do to the results, and priors set by what they imply."""

from ssm_jax.estimate.tuning import objectives

__all__ = ["objectives"]
