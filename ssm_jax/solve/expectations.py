"""The stable solution of a linear model with rational expectations.

    lead E x[t+1][forward] + current x[t] + lag x[t-1][backward] + shock e[t] + constant = 0

All that is hard to find is the rule `x[t][forward] = X x[t-1][backward]`, so the iteration works
on matrices of that size. Variables with neither lead nor lag cost only plain linear solves.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ssm_jax.solve.determinacy import dies_out, explodes
from ssm_jax.solve.stein import solve_stein

_MAX_DOUBLINGS = 32


class Timing(NamedTuple):
    """The positions of the variables that appear with a lead, and with a lag."""

    forward: Int[np.ndarray, " forward"]
    backward: Int[np.ndarray, " backward"]


class LinearModel(NamedTuple):
    lead: Float[Array, "variable forward"]
    current: Float[Array, "variable variable"]
    lag: Float[Array, "variable backward"]
    shock: Float[Array, "variable shock"]
    constant: Float[Array, " variable"]


class Solution(NamedTuple):
    """x[t] = transition x[t-1][backward] + intercept + impact e[t].

    News that moves E x[t+1][forward] by v, given today's state, moves x[t] by `foresight` v.
    """

    transition: Float[Array, "variable backward"]
    impact: Float[Array, "variable shock"]
    intercept: Float[Array, " variable"]
    foresight: Float[Array, "variable forward"]


def solve_expectations(model: LinearModel, timing: Timing) -> tuple[Solution, Bool[Array, ""]]:
    """The solution, and whether it is the one and only stable one. Unit roots count as stable."""
    rule = _find_rule(timing, model.lead, model.current, model.lag)
    today = _today(timing, model.lead, model.current, rule)
    transition, impact, drift, foresight = _solve_each(
        today, model.lag, model.shock, model.constant[:, None], model.lead
    )
    echo = foresight[timing.forward]
    if len(echo):
        # The constant is news that arrives for every period to come.
        drift += foresight @ jnp.linalg.solve(jnp.eye(len(echo)) - echo, drift[timing.forward])

    error = jnp.linalg.norm(transition[timing.forward] - rule)
    unique = (
        is_regular(today)
        & (error <= 1e-7 * (1 + jnp.linalg.norm(rule)))
        & ~explodes(transition[timing.backward])
        & dies_out(echo)
    )
    return Solution(transition, impact, drift[:, 0], foresight), unique


def anticipate(
    solution: Solution, timing: Timing, horizon: int
) -> Float[Array, "horizon variable shock"]:
    """How x[t] moves when a unit shock is expected 1, 2, ... `horizon` periods ahead."""

    def one_period_earlier(response: Array, _: None) -> tuple[Array, Array]:
        response = solution.foresight @ response[timing.forward]
        return response, response

    return lax.scan(one_period_earlier, solution.impact, length=horizon)[1]


def _today(timing: Timing, lead: Array, current: Array, rule: Array) -> Array:
    """The coefficients of x[t], once expectations follow the rule."""
    if rule.size == 0:
        return current
    return current.at[:, timing.backward].add(lead @ rule, unique_indices=True)


def _solve_each(matrix: Array, *blocks: Array) -> list[Array]:
    """`-inverse(matrix) @ block` for each block, from one factorisation."""
    edges = np.cumsum([block.shape[1] for block in blocks[:-1]])
    return jnp.split(-jnp.linalg.solve(matrix, jnp.hstack(blocks)), edges, axis=1)


def is_regular(matrix: Float[Array, "n n"]) -> Bool[Array, ""]:
    """Whether each pivot is more than the rounding left by its own cancellation, in any units."""
    factors = lax.linalg.lu(lax.stop_gradient(matrix))[0]
    cancelled = jnp.sum(jnp.abs(jnp.tril(factors, -1) * factors.T), axis=1)
    return jnp.all(jnp.abs(jnp.diag(factors)) > 1e-13 * cancelled)


def _find_rule(timing: Timing, lead: Array, current: Array, lag: Array) -> Array:
    shape = len(timing.forward), len(timing.backward)
    if 0 in shape:
        return jnp.zeros(shape)

    @jax.custom_jvp
    def find(lead: Array, current: Array, lag: Array) -> Array:
        # From zero the iteration breaks down if `current` is singular, and can settle on the
        # wrong roots (as when debt pins down inflation). An arbitrary start does neither, and a
        # second pass wins back the digits that it costs.
        start = np.random.default_rng(0).uniform(-0.1, 0.1, shape)
        return lax.fori_loop(0, 2, lambda _, x: _improve(timing, lead, current, lag, x), start)

    @find.defjvp
    def find_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
        (lead, current, lag), (d_lead, d_current, d_lag) = primals, tangents
        rule = find(*primals)
        inverse = -jnp.linalg.inv(_today(timing, lead, current, rule))
        transition, to_forward = inverse @ lag, inverse[timing.forward]
        persistence = transition[timing.backward]
        push = d_lag + d_current @ transition + d_lead @ (rule @ persistence)
        stein = partial(solve_stein, to_forward @ lead, persistence)
        return rule, jax.jvp(stein, (jnp.zeros(shape),), (to_forward @ push,))[1]

    return find(lead, current, lag)


def _improve(timing: Timing, lead: Array, current: Array, lag: Array, rule: Array) -> Array:
    """The rule of the smallest roots, by doubling the horizon at which `rule` is assumed to hold.

    With s the lagged variables and z the forward ones' departure from `rule`, a span of periods
    obeys s_last = e s_before + g z_after and z_first = h s_before + f z_after. Two such spans
    join into one, and as it grows h becomes the correction to `rule`.
    """
    past, future = _solve_each(_today(timing, lead, current, rule), lag, lead)
    e, g = past[timing.backward], future[timing.backward]
    h, f = past[timing.forward] - rule, future[timing.forward]

    def unfinished(carry: tuple) -> Array:
        doublings, e, f, _, _ = carry
        return (doublings < _MAX_DOUBLINGS) & (jnp.sum(e**2) * jnp.sum(f**2) > 1e-20)

    def join(carry: tuple) -> tuple:
        doublings, e, f, g, h = carry
        u, v = _solve_each(h @ g - jnp.eye(len(f)), h @ e, f)
        eg = e @ g
        return doublings + 1, e @ e + eg @ u, f @ v, g + eg @ v, h + f @ u

    return rule + lax.while_loop(unfinished, join, (0, e, f, g, h))[-1]
