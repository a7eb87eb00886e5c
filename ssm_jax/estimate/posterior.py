"""Draws from a posterior, with their diagnostics."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from jaxtyping import Float

from ssm_jax._display import Displayed, Part
from ssm_jax.errors import ModelError, did_you_mean
from ssm_jax.estimate.feedback import listed
from ssm_jax.estimate.source import Source
from ssm_jax.model.model import Model
from ssm_jax.model.overview import prior_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_TREE_DEPTH = 10
_HIGHEST_R_HAT = 1.01
_LOWEST_ESS = 400


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Posterior(Displayed):
    """Draws after the warm-up. Accepted wherever a model is, and the result then has bands.

    `draws` and `sample_stats` map names to arrays with the leading axes (chain, draw). Among the
    statistics, `lp` is the log posterior with no Jacobian, as `ssm.log_posterior` gives it.
    """

    draws: dict[str, Float[np.ndarray, "chain draw ..."]]
    sample_stats: dict[str, np.ndarray]
    method: str
    warmup: int
    seed: int
    _priors: pd.DataFrame
    _source: Source

    @cached_property
    def model(self) -> Model:
        """The model at the posterior mean, carrying the draws."""
        pooled: dict[str, Any] = {
            name: x.reshape(-1, *x.shape[2:]) for name, x in self.draws.items()
        }
        means = {name: x.mean(axis=0) for name, x in pooled.items()}
        return self._source.model.with_params(means)._with_draws(pooled)

    @property
    def gradient_evaluations(self) -> int:
        """Over all chains, after the warm-up. Metropolis needs none."""
        return int(np.sum(self.sample_stats.get("n_steps", 0)))

    @property
    def divergences(self) -> int:
        """The number of NUTS trajectories that broke down, after the warm-up."""
        return int(np.sum(self.sample_stats.get("diverging", 0)))

    def summary(self) -> pd.DataFrame:
        """A row for each estimated number: moments, quantiles, diagnostics and its prior."""
        return self._summary.copy()

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the draws, in plain words."""
        return tuple(_doubts(self))

    def to_arviz(self) -> Any:
        """The draws and statistics as an `arviz.InferenceData`."""
        statistics = dict(self.sample_stats)
        # ArviZ keeps this name for the likelihood of each observation.
        statistics["total_log_likelihood"] = statistics.pop("log_likelihood")
        return arviz().from_dict(posterior=self.draws, sample_stats=statistics)

    def plot(self, names: Sequence[str] | None = None, *, ax: Any = None) -> "Figure":
        """The same as `plot_against_priors`."""
        return self.plot_against_priors(names, ax=ax)

    def plot_traces(self, names: Sequence[str] | None = None, *, ax: Any = None) -> "Figure":
        """Each chain's path, for the rows of `summary()` with these names; by default all."""
        from ssm_jax.figures.posterior import traces

        return traces(self._frame(names), ax=ax)

    def plot_against_priors(
        self, names: Sequence[str] | None = None, *, ax: Any = None
    ) -> "Figure":
        """Each parameter's draws beside its prior density."""
        from ssm_jax.figures.posterior import prior_and_posterior

        draws = self._frame(names)
        spans = pd.DataFrame({"low": draws.quantile(0.001), "high": draws.quantile(0.999)})
        return prior_and_posterior(draws, prior_curves(self._source.model, spans), ax=ax)

    def _frame(self, names: Sequence[str] | None = None) -> pd.DataFrame:
        """A column for each estimated number, and a row for each (chain, draw)."""
        values = stacked(self.draws)
        rows = pd.MultiIndex.from_product(map(range, values.shape[:2]), names=["chain", "draw"])
        frame = pd.DataFrame(values.reshape(len(rows), -1), rows, self._priors.index)
        chosen = (
            list(frame) if names is None else [names] if isinstance(names, str) else list(names)
        )
        for name in chosen:
            if name not in frame:
                raise ModelError(f"{name!r} was not estimated.{did_you_mean(name, frame)}")
        return frame[chosen]

    @cached_property
    def _summary(self) -> pd.DataFrame:
        rows = [_statistics(draws) for draws in np.moveaxis(stacked(self.draws), 2, 0)]
        return pd.DataFrame(rows, self._priors.index).join(self._priors).rename_axis("parameter")

    def _parts(self) -> list[Part]:
        chains, draws = self.sample_stats["lp"].shape
        heading = f"Posterior by {self.method}: {chains} chains of {draws} draws"
        return [heading, self._summary.drop(columns=["prior_mean", "prior_std"]), *self.warnings]


def stacked(draws: Mapping[str, np.ndarray]) -> Float[np.ndarray, "chain draw element"]:
    return np.concatenate([x.reshape(*x.shape[:2], -1) for x in draws.values()], axis=2)


def arviz() -> ModuleType:
    with warnings.catch_warnings():
        # On import it announces its next major version, which this package does not accept.
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    return arviz


def _statistics(draws: Float[np.ndarray, "chain draw"]) -> dict[str, float]:
    quantiles = dict(zip(("5%", "50%", "95%"), np.quantile(draws, [0.05, 0.5, 0.95]), strict=True))
    moments = {"mean": draws.mean(), "std": draws.std()} | quantiles
    chains, length = draws.shape
    if length < 8 or np.ptp(draws) == 0:
        return moments | {"mcse_mean": np.inf, "ess_bulk": 0.0, "ess_tail": 0.0, "r_hat": np.inf}
    # ArviZ takes whatever varies by less than a fixed amount for a constant.
    standard = (draws - moments["mean"]) / moments["std"]
    halves = standard[:, : length // 2 * 2].reshape(2, -1) if chains == 1 else standard
    az = arviz()
    return moments | {
        "mcse_mean": moments["std"] / np.sqrt(az.ess(standard, method="mean")),
        "ess_bulk": az.ess(standard, method="bulk"),
        "ess_tail": az.ess(standard, method="tail"),
        "r_hat": az.rhat(halves),
    }


def _doubts(posterior: Posterior) -> list[str]:
    table, statistics, doubts = posterior._summary, posterior.sample_stats, []
    if posterior.divergences:
        diverging = statistics["diverging"].ravel()
        ranks = posterior._frame().rank(pct=True)
        oddest = (ranks[diverging].mean() - 0.5).abs().nlargest(3).index
        doubts.append(
            f"There were divergences in {diverging.sum()} of {diverging.size} draws, mostly at "
            f"unusual values of {listed(list(oddest))}. The posterior bends sharply there, "
            "or ends because the model has no solution, and that region may be under-sampled. "
            "Try `target_acceptance=0.95`, or priors that keep away from it."
        )
    r_hat = table["r_hat"].fillna(np.inf).sort_values(ascending=False)
    if apart := list(r_hat.index[r_hat > _HIGHEST_R_HAT]):
        doubts.append(
            f"The chains disagree about {listed(apart)}: R-hat is up to {r_hat.max():.3f}, and "
            f"should be under {_HIGHEST_R_HAT}. Try more `warmup` and `draws`. If that does not "
            "help, look at `plot_traces()` for several modes or a parameter that is not identified."
        )
    ess = table[["ess_bulk", "ess_tail"]].min(axis=1).fillna(0).sort_values()
    if scarce := list(ess.index[ess < _LOWEST_ESS]):
        doubts.append(
            f"There are too few effective draws of {listed(scarce)}: as few as {ess.min():.0f}, "
            f"where means and quantiles need about {_LOWEST_ESS}. Try more `draws`."
        )
    if (share := np.mean(statistics.get("tree_depth", 0) >= MAX_TREE_DEPTH)) > 0.05:
        doubts.append(
            f"{share:.0%} of the trajectories were cut off at {2**MAX_TREE_DEPTH - 1} steps, which "
            f"is slow. The slowest to mix are {listed(list(ess.index[:3]))}: see whether the data "
            "can tell them apart, and try tighter priors."
        )
    return doubts
