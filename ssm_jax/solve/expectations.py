"""The stable solution of a linear model with rational expectations.

    lead E x[t+1][forward] + current x[t] + lag x[t-1][backward] + shock e[t] + constant = 0

All that is hard to find is the rule `x[t][forward] = X x[t-1][backward]`, so the iteration works
on matrices of that size. Variables with neither lead nor lag cost only plain linear solves.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from ssm_jax.solve.determinacy import dies_out, explodes
from ssm_jax.solve.inverse import invert
from ssm_jax.solve.stein import sum_stein

_MAX_DOUBLINGS = 32
_MAX_CORRECTIONS = 2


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
    response, found = _response(timing, model.lead, model.current, model.lag)
    transition, foresight = response @ model.lag, response @ model.lead
    intercept, echo = response @ model.constant, foresight[timing.forward]
    if len(echo):
        # The constant is news that arrives for every period to come.
        intercept += foresight @ (invert(np.eye(len(echo)) - echo)[0] @ intercept[timing.forward])
    unique = found & ~explodes(transition[timing.backward]) & dies_out(echo)
    return Solution(transition, response @ model.shock, intercept, foresight), unique


def anticipate(
    solution: Solution, timing: Timing, horizon: int
) -> Float[Array, "horizon variable shock"]:
    """How x[t] moves when a unit shock is expected 1, 2, ... `horizon` periods ahead."""

    def one_period_earlier(response: Array, _: None) -> tuple[Array, Array]:
        response = solution.foresight @ response[timing.forward]
        return response, response

    return lax.scan(one_period_earlier, solution.impact, length=horizon)[1]


def _response(timing: Timing, lead: Array, current: Array, lag: Array) -> tuple[Array, Array]:
    """How x[t] answers a disturbance to each equation, with expectations following the rule."""
    if lead.size == 0 or lag.size == 0:
        return invert(-current)
    forward, backward = (np.eye(len(current))[positions] for positions in timing)

    @jax.custom_jvp
    def find(lead: Array, current: Array, lag: Array) -> tuple[Array, Array]:
        return _search(timing, lead, current, lag)

    @find.defjvp
    def find_jvp(primals: tuple, tangents: tuple) -> tuple:
        (lead, _, lag), (d_lead, d_current, d_lag) = primals, tangents
        response, found = find(*primals)
        transition, ahead = response @ lag, forward @ response
        d_today = d_current + d_lead @ (ahead @ lag @ backward)
        push = ahead @ (d_lag + d_today @ transition)
        d_rule = sum_stein(ahead @ lead, backward @ transition, push)
        d_response = response @ (d_today + lead @ d_rule @ backward) @ response
        return (response, found), (d_response, jax.custom_derivatives.zero_from_primal(found))

    return find(lead, current, lag)


def _search(timing: Timing, lead: Array, current: Array, lag: Array) -> tuple[Array, Array]:
    backward = np.eye(len(current))[timing.backward]

    def attempt(carry: tuple) -> tuple:
        passes, rule, *_ = carry
        response, regular = invert(-current - lead @ rule @ backward)
        past, future = response @ lag, response @ lead
        error = past[timing.forward] - rule
        exact = jnp.all(jnp.abs(error) <= 1e-13 * jnp.abs(rule))
        done = exact | (passes == _MAX_CORRECTIONS)
        found = regular & (jnp.sum(error**2) <= 1e-14 * (1 + jnp.sum(rule**2)))
        span = past[timing.backward], future[timing.forward], future[timing.backward], error
        return passes + 1, rule + _correction(*span, wanted=~done), response, found, done

    # From zero the search breaks down if `current` is singular, and can settle on the wrong roots
    # (as when debt pins down inflation). An arbitrary start does neither, and a second correction
    # wins back the digits that it costs.
    start = np.random.default_rng(0).uniform(-0.1, 0.1, (lead.shape[1], lag.shape[1]))
    first = 0, start, jnp.zeros_like(current), jnp.array(False), jnp.array(False)
    _, _, response, found, _ = lax.while_loop(lambda carry: ~carry[-1], attempt, first)
    return response, found


def _correction(e: Array, f: Array, g: Array, h: Array, *, wanted: Array) -> Array:
    """From a trial rule to that of the smallest roots, by doubling the horizon.

    With s the lagged variables and z the forward ones' departure from the trial, a span of periods
    obeys s_last = e s_before + g z_after and z_first = h s_before + f z_after. Two such spans
    join into one, and as it grows h becomes the correction.
    """

    def unfinished(carry: tuple) -> Array:
        doublings, e, f, _, _ = carry
        return wanted & (doublings < _MAX_DOUBLINGS) & (jnp.sum(e**2) * jnp.sum(f**2) > 1e-24)

    def join(carry: tuple) -> tuple:
        doublings, e, f, g, h = carry
        echo, _ = invert(np.eye(len(f)) - h @ g)
        u, v, eg = echo @ h @ e, echo @ f, e @ g
        return doublings + 1, e @ e + eg @ u, f @ v, g + eg @ v, h + f @ u

    return lax.while_loop(unfinished, join, (0, e, f, g, h))[-1]
