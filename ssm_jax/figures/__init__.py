"""DataFrames in, matplotlib figures out. Every function takes `ax` and returns the figure."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
