"""Files and tables of time series: reading, dating, vintages and writing. Knows no models."""

from ssm_jax.data.alignment import align
from ssm_jax.data.reading import read_data

__all__ = ["align", "read_data"]
