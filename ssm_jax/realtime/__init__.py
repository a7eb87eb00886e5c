"""Real time: the replay of vintages, the news between two of them, and evaluation."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["evaluation"])
