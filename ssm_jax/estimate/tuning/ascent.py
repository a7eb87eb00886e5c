"""Climb a score with optax's L-BFGS. Every trial costs estimations, so it takes few of them."""

from collections.abc import Callable, Iterator

import numpy as np
import optax

from ssm_jax._compiling import jit
from ssm_jax.errors import ModelError
from ssm_jax.estimate.tuning.dials import Setting
from ssm_jax.estimate.tuning.scores import Score

# The moves from the start, the figures there, and whether that is the goal.
Step = tuple[Setting, dict[str, float], bool]

_LBFGS = optax.scale_by_lbfgs(memory_size=30)
_direction = jit(_LBFGS.update)
_TOLERANCE = 1e-3
_TRIALS = 8


def ascend(score: Callable[[Setting], Score], size: int) -> Iterator[Step]:
    """The start and each later step, until no higher point can be found."""
    moves, memory = np.zeros(size), _LBFGS.init(np.zeros(size))
    here = score(moves)
    gradient, values, whole, fresh = here.gradient(), [here.value], False, True
    if not np.isfinite(here.value + gradient.sum()):
        raise ModelError(
            "The objective or its gradient is not finite under the model's own priors."
        )
    flat = _TOLERANCE * min(1, np.abs(gradient).max())
    while True:
        spent = (
            whole
            and len(values) > 3
            and values[-1] - values[-4] < _TOLERANCE * (values[-1] - values[0])
        )
        yield (
            moves,
            here.figures | {"with_hyperprior": here.value},
            spent or np.abs(gradient).max() <= flat,
        )
        descent, memory = _direction(-gradient, memory, moves)
        found = _backtrack(score, moves, here.value, gradient, -np.asarray(descent))
        if found is None and not fresh:
            # The remembered curvature may mislead, so the gradient itself gets a last try.
            descent, memory = _direction(-gradient, _LBFGS.init(moves), moves)
            found = _backtrack(score, moves, here.value, gradient, -np.asarray(descent))
        if found is None:
            return
        (moves, here, gradient, whole), fresh = found, False
        values.append(here.value)


def _backtrack(
    score: Callable[[Setting], Score],
    moves: Setting,
    value: float,
    gradient: Setting,
    direction: Setting,
) -> tuple[Setting, Score, Setting, bool] | None:
    """A higher point, its score and gradient, and whether the first trial found it."""
    if not gradient @ direction > 0:
        return None
    direction = direction / max(1, np.abs(direction).max())
    for trial in range(_TRIALS):
        step = direction / 3**trial
        try:
            there = score(moves + step)
            if (
                there.value > value + 1e-4 * gradient @ step
                and np.isfinite(slope := there.gradient()).all()
            ):
                return moves + step, there, slope, trial == 0
        except ModelError:
            continue  # an impossible prior, or one under which there is no mode
    return None
