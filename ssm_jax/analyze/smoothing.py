"""What the data say about every variable and shock, with names and dates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from ssm_jax._display import Displayed, Part
from ssm_jax.analyze.anchors import bind_anchored
from ssm_jax.analyze.binding import Bound, explain_failure, observations
from ssm_jax.analyze.draws import mixture
from ssm_jax.analyze.readout import Names, chosen
from ssm_jax.kalman import StateSpace
from ssm_jax.kalman.filtering import started_filter
from ssm_jax.kalman.smoothing import started_smoother
from ssm_jax.model.model import as_model
from ssm_jax.model.structure import Params

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Smoothed(Displayed):
    """Estimates given all the data, a row for each period.

    An infinite standard deviation marks a level that the data never pin down: its changes are
    estimated, but its mean is off by an arbitrary constant. A column of that name in the data
    pins it.
    """

    mean: pd.DataFrame
    std: pd.DataFrame
    shocks: pd.DataFrame
    shock_std: pd.DataFrame
    # Each observable's measurement noise.
    noise: pd.DataFrame
    # The variables given the data up to each period.
    filtered: pd.DataFrame
    filtered_std: pd.DataFrame
    log_likelihood: float
    _descriptions: Mapping[str, str] = field(default_factory=dict, repr=False)

    def plot(self, variables: Names = None, **options: Any) -> "Figure":
        """Variables (by default the first nine) or shocks, as `figures.bands` draws them."""
        from ssm_jax.figures import bands

        clashes = {name: f"{name} (shock)" for name in self.shocks if name in self.mean}
        mean = self.mean.join(self.shocks.rename(columns=clashes))
        std = self.std.join(self.shock_std.rename(columns=clashes))
        names = chosen(variables, self.mean.columns[:9], list(mean), "variable")
        options.setdefault("titles", self._descriptions)
        return bands(mean[names], std[names], **options)

    def _parts(self) -> list[Part]:
        span = f"{self.mean.index[0]} to {self.mean.index[-1]}"
        return [f"Smoothed means, {span}: log-likelihood {self.log_likelihood:.4f}", self.mean]


def smooth(model: Any, data: Any = None, *, judgment: Sequence = ()) -> Smoothed:
    """Estimate the variables and shocks in every period of the data.

    Given a posterior, the results are means over its draws, and the standard deviations hold the
    uncertainty about parameters and states together.
    """
    model = as_model(model)
    structure, frame = model._structure, observations(model, data)
    bound, anchors = bind_anchored(model, data, frame, judgment)
    mean, std = mixture(model, _moments, bound)
    if not np.isfinite(mean["log_likelihood"]):
        explain_failure(model, data, judgment)

    def table(values: np.ndarray, columns: Sequence[str]) -> pd.DataFrame:
        return pd.DataFrame(values[: len(frame), : len(columns)], frame.index, list(columns))

    def variables(kind: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        names = [*structure.states, *structure.observables]
        columns = [names.index(name) for name in structure.variables]
        logs = np.array([name in structure.log_variables for name in structure.variables])
        centre, spread = mean[kind][:, columns], std[kind][:, columns]
        centre[:, logs] = np.exp(centre[:, logs])
        spread[:, logs] *= centre[:, logs]
        return table(centre, structure.variables), table(spread, structure.variables)

    return Smoothed(
        *variables("smoothed"),
        table(mean["shocks"], structure.shocks),
        table(std["shocks"], structure.shocks),
        table(mean["noise"], structure.observables),
        *variables("filtered"),
        float(mean["log_likelihood"] - anchors.log_density),
        structure.descriptions,
    )


def _moments(params: Params, bound: Bound) -> tuple[dict, dict]:
    system = bound.system(params)
    smoothed, filtered = started_smoother(system, bound.y), started_filter(system, bound.y)
    value = (
        smoothed.log_likelihood - filtered.period_log_likelihood[: bound.structure.presample].sum()
    )
    moments = {
        "smoothed": _with_observables(bound, system, smoothed),
        "filtered": _with_observables(bound, system, filtered),
        "shocks": bound.shock_moments(smoothed),
        "noise": (smoothed.noise, _variances(smoothed.noise_cov)),
        "log_likelihood": (value, jnp.zeros(())),
    }
    return {k: m for k, (m, _) in moments.items()}, {k: v for k, (_, v) in moments.items()}


def _variances(cov: Float[Array, "time size size"]) -> Float[Array, "time size"]:
    return jnp.diagonal(cov, axis1=1, axis2=2)


def _with_observables(bound: Bound, system: StateSpace, states: Any) -> tuple[Array, Array]:
    """The means and variances of the model's states, then of the observables less their noise."""
    own = len(bound.structure.states)
    mean = (system.design @ states.mean[..., None])[..., 0] + system.obs_intercept
    variance = jnp.sum(system.design @ states.cov * system.design, axis=2)
    state_variance = jnp.where(states.diffuse, jnp.inf, _variances(states.cov))
    return (
        jnp.hstack([states.mean[:, :own], mean]),
        jnp.hstack([state_variance[:, :own], jnp.where(states.reading_diffuse, jnp.inf, variance)]),
    )
