"""Which parameters the data can tell apart, and how much they narrowed the priors."""

from ssm_jax.estimate.identifying.verdict import Identification, identification, quick_findings

__all__ = ["Identification", "identification", "quick_findings"]
