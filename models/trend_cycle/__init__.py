"""The monthly trend-cycle model of Hasenzagl, Pellegrino, Reichlin and Ricco (2022).

"Monitoring the Economy in Real Time: Trends and Gaps in Real Activity and Prices", CEPR
Discussion Paper 17111.
"""

from ssm_jax.models.trend_cycle.equations import model
from ssm_jax.models.trend_cycle.series import data, prepare

__all__ = ["data", "model", "prepare"]
