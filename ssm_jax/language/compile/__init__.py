"""From a model's description to a `Model` whose system is a JAX function of its parameters."""

from ssm_jax.language.compile.assembly import compile_model

__all__ = ["compile_model"]
