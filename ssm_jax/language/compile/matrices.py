"""A model's coefficients as a function of its parameters, and its system from those."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ssm_jax._compiling import jit
from ssm_jax.kalman import Initial, StateSpace
from ssm_jax.language.compile.expansion import Expansion, residual, ties
from ssm_jax.language.compile.layout import Layout, lay_out
from ssm_jax.language.compile.steady import Path, all_equations, misses
from ssm_jax.language.compile.tape import Sparse, terms_of, vectorize_matrices
from ssm_jax.language.compile.terms import ONE, ZERO, Term, total
from ssm_jax.language.tree import Description
from ssm_jax.solve.expectations import LinearModel, Solution
from ssm_jax.solve.inverse import cancellation, invert


class Coefficients(NamedTuple):
    """The expanded equations. The measurement equations read

    measured y[t] + measurement (state[t], measurement shocks[t], 1) = 0.
    """

    dynamics: LinearModel
    measured: Float[Array, "measured measured"]
    measurement: Float[Array, "measured column"]
    # Of the shocks, then the measurement shocks, then the observables' errors.
    std: Float[Array, " noise"]
    correlation: Float[Array, "noise noise"]
    # The point of expansion is a steady state if none passes 1.
    misses: Float[Array, " equation"]
    # Only for `lik_init=2`: the steady state or, in a linear model, the file's guess at it.
    anchor: Float[Array, " state"]
    # How many of an equation's kinks lie at the point of expansion, where it then has no slope.
    ties: Float[Array, " equation"]

    def well_placed(self) -> Bool[Array, ""]:
        """Whether the point of expansion is a steady state, and off every kink."""
        return jnp.all(self.misses <= 1) & jnp.all(self.ties == 0)


@dataclass(frozen=True)
class Linearization:
    layout: Layout
    # The formulas behind the coefficients.
    terms: Sequence[Term]
    coefficients: Callable[[Float[Array, " input"]], Coefficients]


def linearize(model: Description, path: Path) -> Linearization:
    expand = path.expander()
    transition = [expand(residual(equation)) for equation in model.equations]
    measurement = [expand(residual(equation)) for equation in model.measurement_equations]
    layout = lay_out(model, transition, measurement)

    def constant(expansion: Expansion) -> Term:
        # A steady state meets the equation, and what rounding leaves of it is best dropped.
        if not path.level:
            return expansion.value
        return -total(slope * path.at(*dated) for dated, slope in expansion.slopes.items())

    constants = [*map(constant, transition), *[ZERO] * (len(layout.slots) - len(transition))]
    columns = [*layout.slots[: len(layout.states)], *((n, 0) for n in model.measurement_shocks)]
    (rows, width), entries = _slopes(measurement, columns)
    intercepts = {(row, width): constant(e) for row, e in enumerate(measurement)}
    arrays: list[Sparse | Sequence[Term]] = [
        *layout.matrices,
        constants,
        _slopes(measurement, [(name, 0) for name in model.measurement_variables]),
        Sparse((rows, width + 1), {**entries, **intercepts}),
        *_noise(model, path),
        misses(path, all_equations(model)) if path.level else [],
        [path.anchor(*slot) for slot in layout.slots[: len(layout.states)] if model.lik_init == 2],
        [ties(residual(e), expand) for e in (*model.equations, *model.measurement_equations)],
    ]
    evaluate = vectorize_matrices(path.inputs, *arrays)

    def coefficients(inputs: Array) -> Coefficients:
        values = evaluate(inputs)
        return Coefficients(LinearModel(*values[:5]), *values[5:])

    terms = [t for a in arrays for t in terms_of(a)]
    return Linearization(layout, terms, coefficients)


def state_space(
    model: Description, layout: Layout, coefficients: Coefficients, solution: Solution
) -> tuple[StateSpace, Bool[Array, ""]]:
    """The system, and whether its measurement equations and correlations are sound."""
    states, shocks = len(layout.states), len(model.shocks)
    lagged = jnp.where(layout.transition_pattern, solution.transition, 0.0)[:states]
    transition = lagged @ np.eye(states)[layout.timing.backward]

    readings: Any = np.eye(len(model.variables), coefficients.measurement.shape[1])
    sound = jnp.array(True)
    if model.measurement_variables:
        inverse, sound = invert(-coefficients.measured)
        readings = jnp.vstack([readings, inverse @ coefficients.measurement])
    known = (*model.variables, *model.measurement_variables)
    readings = readings[np.array([known.index(name) for name in model.observables], dtype=int)]
    noise = jnp.hstack([readings[:, states:-1], np.eye(len(model.observables))])

    cov = jnp.outer(coefficients.std, coefficients.std) * coefficients.correlation
    if model.correlations:
        sound &= is_correlation(coefficients.correlation)
    system = StateSpace(
        transition=transition,
        shock_loading=jnp.where(layout.impact_pattern, solution.impact, 0.0)[:states],
        shock_cov=cov[:shocks, :shocks],
        design=readings[:, :states],
        noise_cov=noise @ cov[shocks:, shocks:] @ noise.T,
        state_intercept=solution.intercept[:states],
        obs_intercept=readings[:, -1],
    )
    if model.lik_init == 2:
        system = system.replace(initial=_wide_start(system, coefficients.anchor))
    return system, sound


def _wide_start(system: StateSpace, anchor: Float[Array, " state"]) -> Initial:
    """Dynare's start at the steady state with variance 10. With unit roots, that is `anchor`."""
    identity = jnp.eye(len(anchor))
    inverse, _ = invert(identity - system.transition)
    shift = inverse @ (system.state_intercept + system.transition @ anchor - anchor)
    stationary = cancellation(inverse, system.transition) < 1e9
    return Initial(anchor + jnp.where(stationary, shift, 0.0), 10 * identity, period=1)


@jit
def is_correlation(matrix: Float[Array, "n n"]) -> Bool[Array, ""]:
    """Whether the matrix is positive semi-definite, but for rounding."""
    return jnp.all(jnp.isfinite(jnp.linalg.cholesky(matrix + 1e-12 * np.eye(len(matrix)))))


def _slopes(expansions: Sequence[Expansion], columns: Sequence[tuple[str, int]]) -> Sparse:
    column = {dated: j for j, dated in enumerate(columns)}
    entries = {
        (row, column[dated]): slope
        for row, expansion in enumerate(expansions)
        for dated, slope in expansion.slopes.items()
        if dated in column
    }
    return Sparse((len(expansions), len(columns)), entries)


def _noise(model: Description, path: Path) -> tuple[list[Term], Sparse]:
    sources = (*model.shocks, *model.measurement_shocks, *model.observables)
    exact = set(model.observables) - set(model.measurement_errors)
    std = [ZERO if name in exact else path.parameters[f"std_{name}"] for name in sources]
    correlation = {(i, i): ONE for i in range(len(sources))}
    for first, second in model.correlations:
        i, j = sources.index(first), sources.index(second)
        correlation[i, j] = correlation[j, i] = path.parameters[f"corr_{first}_{second}"]
    return std, Sparse((len(sources), len(sources)), correlation)
