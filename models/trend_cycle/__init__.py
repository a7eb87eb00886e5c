"""The monthly trend-cycle model of Hasenzagl, Pellegrino, Reichlin and Ricco (2022).

"Monitoring the Economy in Real Time: Trends and Gaps in Real Activity and Prices", CEPR
Discussion Paper 17111.
"""

from ssm_jax.models.trend_cycle.equations import model
from ssm_jax.models.trend_cycle.results import Study, modes, output_gap, phillips_slope, study
from ssm_jax.models.trend_cycle.series import data, prepare, sample

__all__ = [
    "Study",
    "data",
    "model",
    "modes",
    "output_gap",
    "phillips_slope",
    "prepare",
    "sample",
    "study",
]
