"""The states that the likelihood can do without: those that never feed an observable."""

import jax
import numpy as np

from ssm_jax.kalman import StateSpace
from ssm_jax.kalman.system import is_concrete
from ssm_jax.model.model import Model, evaluate


def needed_states(model: Model, system: StateSpace) -> tuple[int, ...] | None:
    """The states to carry from one period to the next, or None for all of them.

    A zero at two unrelated sets of parameters is a zero at all. That holds for equations, which
    are analytic, but not for any function that a user may write: those keep every state.
    """
    if not model._structure.equations or not is_concrete(system):
        return None
    rng = np.random.default_rng(0)

    def nudged(value: np.ndarray) -> np.ndarray:
        step = rng.uniform(1e-4, 1e-3, np.shape(value))
        moved = np.where(value == 0, step, value * (1 - step))
        return moved if moved.ndim else moved.item()

    nearby = evaluate(model._structure, jax.tree.map(nudged, model.params))
    transition, design = (
        np.abs(getattr(system, name)) + np.abs(getattr(nearby, name))
        for name in ("transition", "design")
    )
    if transition.ndim + design.ndim > 4 or not np.isfinite(transition.sum() + design.sum()):
        return None
    starts_in_period_one = system.initial is not None and system.initial.period == 1
    needed = (design if starts_in_period_one else design @ transition).any(axis=0)
    while (more := transition[needed].any(axis=0) & ~needed).any():
        needed |= more
    return tuple(np.flatnonzero(needed).tolist()) or None
