"""Priors under which stated properties have stated probabilities."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.special import log_expit, logit, logsumexp, softmax

from ssm_jax._compiling import jit
from ssm_jax.errors import ModelError
from ssm_jax.estimate.feedback import listed
from ssm_jax.estimate.implied import draw_properties
from ssm_jax.estimate.tuning.ascent import Step
from ssm_jax.estimate.tuning.dials import Dial, Dials, Priors, Setting, all_priors, turned
from ssm_jax.model.model import Model
from ssm_jax.model.priors.system import traced_shape

Draws = dict[str, Float[np.ndarray, "draw ..."]]

_LONGEST_STEP = 0.7
# An interval's edges are blurred by this share of the draws' spread, so that one which holds no
# draw still shows the way.
_BLUR = 0.01


class Probability(NamedTuple):
    function: Callable[[Model], Any]
    lower: float
    upper: float
    level: float
    draws: int
    name: str


def simulated(model: Model, targets: Sequence[Probability], data: Any, seed: int) -> Draws:
    """Prior draws of the targets' properties, the system priors' and the parameters."""
    functions = {name: stated.function for name, stated in model.system_priors.items()}
    functions |= {target.name: target.function for target in targets}
    draws = draw_properties(model, functions, data, max(x.draws for x in targets), seed)
    for target in targets:
        if (undefined := np.isnan(draws[target.name]).mean()) > 0:
            raise ModelError(f"The property in {target.name} is NaN in {undefined:.1%} of draws.")
    return draws


def shares(draws: Draws, targets: Sequence[Probability]) -> dict[str, float]:
    """The share of the draws in each target's interval."""
    return {
        x.name: float(np.mean((x.lower < draws[x.name]) & (draws[x.name] < x.upper)))
        for x in targets
    }


def elicit(dials: Dials, targets: Sequence[Probability], data: Any, seed: int) -> Iterator[Step]:
    """Newton's method on the log odds, by the shortest moves and with the same random numbers.

    The slope of the log odds is the mean score of the draws inside, less that of those outside.
    """
    _check(dials, targets)
    moves, levels = np.zeros(len(dials.start)), np.array([x.level for x in targets])
    while True:
        setting = dials.setting(moves)
        draws = simulated(dials.model_at(setting), targets, data, seed)
        found = shares(draws, targets)
        error = np.sqrt(levels * (1 - levels) / len(draws[targets[0].name]))
        yield moves, found, bool(np.all(np.abs(list(found.values()) - levels) < error / 2))

        priors = all_priors(dials.model)
        scores = _scores(dials.layout, priors, {name: draws[name] for name in priors}, setting)
        scores = np.asarray(scores) * dials.pace(setting)
        odds, slopes = zip(*(_log_odds(x, draws[x.name], scores) for x in targets), strict=True)
        step = np.linalg.lstsq(np.array(slopes), logit(levels) - odds, rcond=1e-3)[0]
        moves = _possible(dials, moves, step / max(1, np.linalg.norm(step) / _LONGEST_STEP))


def _check(dials: Dials, targets: Sequence[Probability]) -> None:
    if len({target.name for target in targets}) < len(targets):
        raise ValueError("Two probabilities have the same name and bounds: give each a `name`.")
    for target in targets:
        if shape := traced_shape(target.function, dials.model, target.name):
            raise ModelError(
                f"The property in {target.name} must be one number, not shape {shape}."
            )
    if fixed := [*dials.labels[dials.calibrated].get_level_values(0), *dials.moving_edges]:
        raise ModelError(
            f"Probabilities cannot tune calibrated values or uniform priors: leave "
            f"{listed(fixed)} out with `over`."
        )


def _log_odds(
    target: Probability, values: Float[np.ndarray, " draw"], scores: Float[np.ndarray, "draw dial"]
) -> tuple[float, Setting]:
    values = np.clip(values, -1e100, 1e100)
    spread = min(np.ptp(np.quantile(values, [0.25, 0.75])), target.upper - target.lower)
    if spread == 0:
        raise ModelError(f"The priors do not move the property in {target.name}.")
    depth = np.minimum(values - target.lower, target.upper - values) / (_BLUR * spread)
    inside, outside = log_expit(depth), log_expit(-depth)
    weights = softmax(inside) - softmax(outside)
    slope = weights @ scores
    # Noise would move the priors that have nothing to do with the target.
    clear = np.abs(slope) > 3 * scores.std(axis=0) * np.linalg.norm(weights)
    return logsumexp(inside) - logsumexp(outside), slope * (clear if clear.any() else 1)


def _possible(dials: Dials, moves: Setting, step: Setting) -> Setting:
    for share in 0.5 ** np.arange(20):
        try:
            dials.model_at(dials.setting(moves + share * step))
        except ModelError:
            continue
        return moves + share * step
    return moves


@partial(jit, static_argnums=0)
def _scores(
    layout: tuple[Dial, ...], priors: Priors, draws: dict[str, Array], setting: Array
) -> Float[Array, "draw dial"]:
    def log_density(setting: Array, draw: dict[str, Array]) -> Array:
        moved = turned(layout, priors, setting)
        return jnp.array([prior.log_prob(draw[name]).sum() for name, prior in moved.items()]).sum()

    return jax.vmap(jax.grad(log_density), (None, 0))(setting, draws)
