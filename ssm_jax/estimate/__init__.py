"""Estimation: the posterior mode, samplers, evidence, and results on disk."""

from ssm_jax.estimate.feedback import EstimationWarning
from ssm_jax.estimate.fit import Fit, fit_map
from ssm_jax.estimate.target import log_posterior

__all__ = ["EstimationWarning", "Fit", "fit_map", "log_posterior"]
