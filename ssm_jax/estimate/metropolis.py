"""Random-walk Metropolis, a parameter at a time or all at once: a cross-check and a baseline."""

import os
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray

from ssm_jax.analyze.judgment import Judgment
from ssm_jax.estimate.chains import Geometry, Sampler, Spot, spot_at
from ssm_jax.estimate.coordinates import Edges
from ssm_jax.estimate.feedback import require_counts, warn
from ssm_jax.estimate.posterior import Posterior
from ssm_jax.estimate.sampling import sample
from ssm_jax.estimate.source import source_of
from ssm_jax.estimate.target import Target
from ssm_jax.model.priors.joint import Vector


def sample_metropolis(
    model: Any,
    data: Any = None,
    *,
    draws: int = 5000,
    warmup: int = 5000,
    chains: int = 4,
    seed: int = 0,
    judgment: Judgment = (),
    proposal: Literal["single", "block"] = "single",
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Posterior:
    """Draw from the posterior by random-walk Metropolis, tuned during the warm-up only.

    With `proposal="single"` a draw is a sweep over the parameters in random order, on logarithms
    and logits, each with its own step size steered to an acceptance rate of 0.44. With "block" all
    move at once, as in Dynare: along the inverse Hessian at the mode, scaled to a rate of 0.234.
    Other options are those of `sample_nuts`.
    """
    require_counts(1, draws=draws, chains=chains)
    require_counts(0, warmup=warmup, seed=seed)
    samplers = {"single": _single_component, "block": _block}
    if proposal not in samplers:
        raise ValueError(f"proposal must be 'single' or 'block'; got {proposal!r}.")
    posterior = sample(
        samplers[proposal](warmup),
        source_of(model, data, judgment),
        draws=draws,
        chains=chains,
        seed=seed,
        checkpoint=checkpoint,
        progress=progress,
    )
    warn(posterior.warnings)
    return posterior


def _single_component(warmup: int) -> Sampler:
    return Sampler(
        name="metropolis_single",
        kernel=_sweep,
        chunk=50,
        edges=lambda limits, mode: Edges(limits.lower, limits.upper),
        # Each parameter's standard deviation given the others.
        first_step=lambda geometry: 2.4 / np.linalg.norm(np.linalg.inv(geometry.root), axis=0),
        acceptance=0.44,
        gains=1.0 * (np.arange(warmup) >= 10),
    )


def _block(warmup: int) -> Sampler:
    return Sampler(
        name="metropolis_block",
        kernel=_jump,
        chunk=500,
        edges=lambda limits, mode: Edges(*np.outer([-np.inf, np.inf], np.ones_like(limits.lower))),
        first_step=lambda geometry: 2.38 / np.sqrt(len(geometry.root)),
        acceptance=0.234,
        gains=(np.arange(warmup) + 4.0) ** -0.6,
    )


def _sweep(
    target: Target, geometry: Geometry, spot: Spot, step_size: Array, key: PRNGKeyArray
) -> tuple[Spot, dict[str, Array]]:
    order_key, move_key, accept_key = jax.random.split(key, 3)
    order = jax.random.permutation(order_key, len(step_size))
    moves = jnp.diag(step_size * jax.random.normal(move_key, step_size.shape))[order]
    levels = jax.random.uniform(accept_key, step_size.shape)
    spot, rates = jax.lax.scan(
        lambda spot, inputs: _try_move(target, geometry, spot, *inputs), spot, (moves, levels)
    )
    return spot, {"acceptance_rate": jnp.zeros_like(rates).at[order].set(rates)}


def _jump(
    target: Target, geometry: Geometry, spot: Spot, step_size: Array, key: PRNGKeyArray
) -> tuple[Spot, dict[str, Array]]:
    move_key, accept_key = jax.random.split(key)
    move = step_size * geometry.root @ jax.random.normal(move_key, spot.position.shape)
    spot, rate = _try_move(target, geometry, spot, move, jax.random.uniform(accept_key))
    return spot, {"acceptance_rate": rate}


def _try_move(
    target: Target, geometry: Geometry, spot: Spot, move: Vector, level: Array
) -> tuple[Spot, Array]:
    """The spot after the Metropolis decision, and the probability of acceptance."""
    position = spot.position + move
    proposed = jax.lax.cond(
        jnp.all((position >= geometry.lower) & (position <= geometry.upper)),
        lambda: spot_at(target, geometry.edges, position),
        lambda: spot._replace(log_density=jnp.full((), -jnp.inf, float)),
    )
    rate = jnp.exp(jnp.minimum(proposed.log_density - spot.log_density, 0))
    return jax.tree.map(lambda new, old: jnp.where(level < rate, new, old), proposed, spot), rate
