"""Differentiable state-space models on JAX. Importing the package turns on float64."""

import jax
import lazy_loader

jax.config.update("jax_enable_x64", True)

__version__ = "0.1.0"

# The public names are listed in __init__.pyi and load on first use, which keeps the import quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
