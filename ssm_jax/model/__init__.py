"""Models: a function of the parameters, with names and priors."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["components", "priors"])
