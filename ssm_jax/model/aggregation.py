"""Mixed frequency: observe a model's series as sums, averages or growth over several periods.

The matrices stay constant. A chain of lags carries each series' recent values, the reading is a
rolling aggregate of them, and it is missing in all but the last period of a quarter or year.
"""

import dataclasses
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ssm_jax.data.frequencies import Coarser
from ssm_jax.data.periods import FREQUENCIES, frequency_code
from ssm_jax.errors import ModelError, did_you_mean
from ssm_jax.kalman import Initial, StateSpace
from ssm_jax.kalman.system import varies
from ssm_jax.model.model import Model, as_model
from ssm_jax.model.structure import Params, Structure

_PER_YEAR = {"Y": 1, "Q": 4, "M": 12}
# The weights on a series' current value and its lags, for a datum that covers n periods.
_WEIGHTS = {
    "sum": lambda n: np.ones(n),
    "average": lambda n: np.ones(n) / n,
    "last": lambda n: np.ones(1),
    # The change in the average level, from changes in the level (Mariano and Murasawa 2003).
    "growth": lambda n: np.convolve(np.ones(n), np.ones(n)) / n,
}


class _Chain(NamedTuple):
    """An aggregated observable. Its new states are its value each period, and then its lags."""

    row: int
    weights: Float[np.ndarray, " lag"]
    constant: float


def mixed_frequency(
    model: Any,
    frequency: str,
    *,
    quarterly: Mapping[str, str] | None = None,
    annual: Mapping[str, str] | None = None,
) -> Model:
    """A model that runs at `frequency` ("M" or "Q") and sees some observables less often.

    Each is declared a "sum", an "average", the "last" value of its period, or "growth": the change
    in the period's average level, where the model's series is the change in the level. Its name
    goes on meaning the published number, and `<name>_monthly` or `<name>_quarterly` is the
    series behind it. Measurement noise belongs to the published number.
    """
    model, code = as_model(model), frequency_code(frequency)
    inner = model._structure
    _check_model(model, code)
    coarser: dict[str, Coarser] = {}
    chains, notes = {}, []
    for own, rules in (("Q", quarterly), ("Y", annual)):
        for name, rule in _checked_rules(inner, rules, code, own).items():
            if name in coarser:
                raise ModelError(f"{name!r} is declared both quarterly and annual.")
            periods = _PER_YEAR[code] // _PER_YEAR[own]
            weights, constant = _WEIGHTS[rule](periods), 0.0
            if rule == "sum" and name in inner.log_variables:
                # To first order, the log of a sum is the average log plus the log of the count.
                weights, constant = weights / periods, np.log(periods)
            coarser[name] = Coarser(own, periods, len(weights))
            notes.append(f"{name} is published as the {FREQUENCIES[own]} {rule}")
            if len(weights) > 1:
                chains[name] = _Chain(inner.observables.index(name), weights, constant)
    if not coarser:
        raise ModelError("Declare at least one series, as in quarterly={'GDP': 'sum'}.")
    structure = dataclasses.replace(
        _with_chains(inner, chains, FREQUENCIES[code]) if chains else inner,
        frequency=code,
        coarser=coarser,
        equations=(*inner.equations, *notes) if inner.equations else (),
    )
    return model._changed(_structure=structure)


def _check_model(model: Model, code: str) -> None:
    structure = model._structure
    if structure.coarser:
        raise ModelError("The model is of mixed frequency already: declare all series in one call.")
    if code not in ("M", "Q"):
        raise ModelError(
            f"A mixed-frequency model is monthly or quarterly, not {FREQUENCIES[code]}."
        )
    if structure.frequency and (own := frequency_code(structure.frequency)) != code:
        raise ModelError(f"The model is {FREQUENCIES[own]}, not {FREQUENCIES[code]}.")
    system = jax.eval_shape(structure.system, model.params)
    if structure.obs_offset and (structure.prefilter or (system.initial and system.initial.period)):
        raise ModelError(
            "Observation trends cannot be aggregated in a model that also demeans its data "
            "(prefilter) or gives its first period's state (lik_init=2). Drop that option."
        )
    for name in (field.name for field in dataclasses.fields(system)):
        if name != "initial" and varies(system, name):
            raise ModelError(
                f"Mixed frequency needs constant matrices, but {name} varies over time."
            )


def _checked_rules(structure: Structure, rules: Any, code: str, own: str) -> Mapping[str, str]:
    if rules is None:
        return {}
    if not isinstance(rules, Mapping):
        raise ModelError(f"Give each {FREQUENCIES[own]} series its rule, as in {{'GDP': 'sum'}}.")
    for name, rule in rules.items():
        if name not in structure.observables:
            hint = did_you_mean(str(name), structure.observables)
            raise ModelError(f"The model has no observable {name!r}.{hint}")
        if not isinstance(rule, str) or rule not in _WEIGHTS:
            raise ModelError(f"{name!r} is declared {rule!r}; use one of {', '.join(_WEIGHTS)}.")
        if own == code:
            raise ModelError(
                f"{name!r} is {FREQUENCIES[own]}, like the model: leave it undeclared."
            )
    return rules


def _with_chains(inner: Structure, named: Mapping[str, _Chain], word: str) -> Structure:
    """The structure with the chains' states appended, and everything that depends on them."""
    fine = {name: f"{name}_{word}" for name in named}
    if taken := set(fine.values()) & {*inner.states, *inner.observables}:
        raise ModelError(f"The model already has a variable {taken.pop()!r}. Rename it.")
    chains = tuple(named.values())
    added = [
        f"{fine[name]}{{-{lag}}}" if lag else fine[name]
        for name, chain in named.items()
        for lag in range(len(chain.weights))
    ]
    # A state that shares an observable's name gives the name up to the published number.
    kept = [f"{name}{{state}}" if name in named else name for name in inner.states]
    hidden = ({*kept, *added} - {*inner.states, *fine.values()}) | inner.auxiliary
    described = {
        fine[name]: f"{inner.descriptions[name]}, {word}"
        for name in named
        if name in inner.descriptions
    }

    def extended(hook: Any, wrapper: Any, *more: Any) -> Any:
        return None if hook is None else partial(wrapper, inner, chains, *more)

    return dataclasses.replace(
        inner,
        system=lambda params: _aggregated(inner.system(params), chains),
        states=(*kept, *added),
        auxiliary=frozenset(hidden),
        descriptions={**inner.descriptions, **described},
        log_variables=inner.log_variables | {fine[n] for n in inner.log_variables & set(named)},
        obs_offset=extended(inner.obs_offset, _obs_offset),
        state_offset=extended(inner.obs_offset, _state_offset),
        steady_state=extended(inner.steady_state, _steady_state),
        anticipation=extended(inner.anticipation, _anticipation),
        parts=None if inner.parts is None else partial(_parts, inner, fine),
    )


def _selectors(chains: tuple[_Chain, ...], series: int) -> tuple[np.ndarray, ...]:
    """Which reading each new state holds: in this period, in the last, or at any lag."""
    lags = np.concatenate([np.arange(len(chain.weights)) for chain in chains])[:, None]
    held = np.eye(series)[[chain.row for chain in chains for _ in chain.weights]]
    return held * (lags == 0), held * (lags == 1), held


def _aggregated(system: StateSpace, chains: tuple[_Chain, ...]) -> StateSpace:
    """The system with its chains. The first state of each is only reported: nothing reads it."""
    design, intercept = system.design, system.obs_intercept
    current, previous, held = _selectors(chains, len(design))
    is_lag = current.sum(axis=1) == 0
    shift = np.eye(len(held), k=-1) * (held - current - previous).sum(axis=1, keepdims=True)

    weights = np.concatenate([chain.weights for chain in chains])
    own_weight, constant = np.ones(len(design)), np.zeros(len(design))
    for chain in chains:
        own_weight[chain.row], constant[chain.row] = chain.weights[0], chain.constant

    def with_current(array: Array) -> Array:
        return jnp.concatenate([array, current @ design @ array])

    moved = with_current(system.transition).at[design.shape[1] :].add(previous @ design)
    return StateSpace(
        transition=jnp.hstack([moved, np.vstack([np.zeros((design.shape[1], len(held))), shift])]),
        shock_loading=with_current(system.shock_loading),
        shock_cov=system.shock_cov,
        design=jnp.hstack([own_weight[:, None] * design, held.T * weights * is_lag]),
        noise_cov=system.noise_cov,
        state_intercept=with_current(system.state_intercept)
        .at[design.shape[1] :]
        .add((current + previous) @ intercept),
        obs_intercept=own_weight * intercept + constant,
        initial=_initial(system, held),
    )


def _initial(system: StateSpace, held: np.ndarray) -> Initial | None:
    """Lags from before the sample repeat the first value. No datum reaches back to them."""
    if (initial := system.initial) is None:
        return None
    copies = jnp.vstack([np.eye(len(initial.mean)), held @ system.design])
    return Initial(
        _at_rest(system, held, initial.mean),
        copies @ initial.cov @ copies.T,
        copies @ jnp.asarray(initial.diffuse),
        period=initial.period,
    )


def _at_rest(system: StateSpace, held: np.ndarray, state: Array) -> Array:
    return jnp.concatenate([state, held @ (system.design @ state + system.obs_intercept)])


def _steady_state(inner: Structure, chains: tuple[_Chain, ...], params: Params) -> Array:
    assert inner.steady_state is not None
    *_, held = _selectors(chains, len(inner.observables))
    return _at_rest(inner.system(params), held, inner.steady_state(params))


def _anticipation(inner: Structure, chains: tuple[_Chain, ...], params: Params, h: int) -> Array:
    assert inner.anticipation is not None
    moves = inner.anticipation(params, h)
    current, *_ = _selectors(chains, len(inner.observables))
    return jnp.concatenate([moves, current @ inner.system(params).design @ moves], axis=1)


def _obs_offset(inner: Structure, chains: tuple[_Chain, ...], *arguments: Any) -> Array:
    assert inner.obs_offset is not None
    offset = inner.obs_offset(*arguments)
    for row, weights, _ in chains:
        padded = jnp.pad(offset[:, row], (len(weights) - 1, 0), mode="edge")
        offset = offset.at[:, row].set(jnp.convolve(padded, weights, mode="valid"))
    return offset


def _state_offset(inner: Structure, chains: tuple[_Chain, ...], *arguments: Any) -> Array:
    """Regressors and observation trends are part of the series behind the published number."""
    assert inner.obs_offset is not None
    current, *_ = _selectors(chains, len(inner.observables))
    return jnp.pad(inner.obs_offset(*arguments) @ current.T, ((0, 0), (len(inner.states), 0)))


def _parts(inner: Structure, fine: Mapping[str, str], *arguments: Any) -> dict:
    assert inner.parts is not None
    parts = inner.parts(*arguments)
    return {(fine.get(series, series), source): x for (series, source), x in parts.items()}
