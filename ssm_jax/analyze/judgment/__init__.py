"""What a forecaster knows and the model does not, from plain statements to a larger system."""

from ssm_jax.analyze.judgment.statements import Judgment, ScaleShock, TieShocks, Tune

__all__ = ["Judgment", "ScaleShock", "TieShocks", "Tune"]
