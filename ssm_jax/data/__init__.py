"""Files and tables of time series: reading, dating, vintages and writing. Knows no models."""

from ssm_jax.data.alignment import align
from ssm_jax.data.fred import Fred
from ssm_jax.data.reading import read_data
from ssm_jax.data.vintage_files import read_vintages
from ssm_jax.data.vintages import Vintages

__all__ = ["Fred", "Vintages", "align", "read_data", "read_vintages"]
