"""The solver against SciPy's QZ decomposition, on random models of one shape."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

from ssm_jax.solve.determinacy import count_roots, dies_out, explodes
from ssm_jax.solve.expectations import LinearModel, Timing, solve_expectations

# Forward only, both, both, backward only, backward only, static.
TIMING = Timing(np.array([0, 1, 2]), np.array([1, 2, 3, 4]))
EYE = np.eye(6)
solve = jax.jit(lambda model: solve_expectations(model, TIMING))


def random_model(seed, weight=2.0):
    normal = np.random.default_rng(seed).normal
    current = normal(size=(6, 6)) + weight * EYE
    return LinearModel(
        normal(size=(6, 3)), current, normal(size=(6, 4)), normal(size=(6, 2)), normal(size=6)
    )


def square(model):
    return model.lead @ EYE[TIMING.forward], model.current, model.lag @ EYE[TIMING.backward]


def by_qz(model):
    """The number of stable roots, and the transition if there are six."""
    lead, current, lag = square(model)
    pencil = np.block([[0 * EYE, EYE], [-lag, -current]]), scipy.linalg.block_diag(EYE, lead)
    *_, alpha, beta, _, z = scipy.linalg.ordqz(*pencil, sort="iuc")
    stable = np.sum(np.abs(alpha) < np.abs(beta))
    return stable, z[6:, :6] @ np.linalg.inv(z[:6, :6]) if stable == 6 else None


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.sampled_from([0.0, 2.0, 5.0]), st.booleans())
def test_verdict_and_solution_agree_with_qz(seed, weight, singular_current):
    model = random_model(seed, weight)
    if singular_current:
        model.current[0] = 0
    stable, expected = by_qz(model)
    solution, unique = solve(model)
    roots = count_roots(*square(model))

    assert bool(unique) == (stable == 6)
    assert roots.explosive - roots.needed == 6 - stable
    if unique:
        lead, current, _ = square(model)
        transition = solution.transition @ EYE[TIMING.backward]
        np.testing.assert_allclose(transition, expected, atol=1e-9 * np.abs(expected).max())
        today = lead @ transition + current
        np.testing.assert_allclose(today @ solution.impact, -model.shock, atol=1e-8)
        np.testing.assert_allclose((today + lead) @ solution.intercept, -model.constant, atol=1e-8)


@given(st.integers(0, 10**6))
def test_units_of_variables_and_equations_do_not_matter(seed):
    model = random_model(seed, weight=5.0)
    units, rows = 10.0 ** np.random.default_rng(seed).integers(-3, 4, (2, 6))
    lead, current, lag, shock = (rows[:, None] * matrix for matrix in model[:4])
    forward, backward = units[TIMING.forward], units[TIMING.backward]
    rescaled = LinearModel(lead * forward, current * units, lag * backward, shock, model.constant)
    (plain, unique), (scaled, still_unique) = solve(model), solve(rescaled)

    assert unique == still_unique
    if unique:
        restored = units[:, None] * scaled.transition / backward
        np.testing.assert_allclose(restored, plain.transition, atol=1e-9)


def test_first_and_second_derivatives_match_finite_differences():
    model, direction = random_model(1, weight=5.0), random_model(2, weight=0.0)

    def summary(step):
        moved = jax.tree.map(lambda x, d: x + step * d, model, direction)
        return sum(jnp.sum(jnp.sin(x)) for x in solve(moved)[0])

    derivatives = jax.jit(lambda x: jax.jvp(jax.value_and_grad(summary), (x,), (1.0,)))
    (_, slope), (_, curvature) = derivatives(0.0)
    up, down = np.array(derivatives(1e-5)[0]), np.array(derivatives(-1e-5)[0])
    assert solve(model)[1]
    np.testing.assert_allclose([slope, curvature], (up - down) / 2e-5, rtol=1e-7)


def companion(*roots):
    return scipy.linalg.companion(np.poly(roots).real)


@pytest.mark.parametrize(
    ("matrix", "explosive"),
    [
        (companion(1, 0.5, 0.3), False),
        (companion(1, 1, 0.3), False),
        (companion(1, 1, 1), False),
        (companion(1, 1j, -1j), False),
        (np.array([[1, 1e6, 0], [0, 1, 1e6], [0, 0, 1.0]]), False),
        (np.diag([1.00001, 0.5, 1]), True),
        (companion(1, 1, 0.999), False),
        (companion(1, 1, 1, 1, 0.7), False),
        (companion(1, 1, 1, 0.9, 0.3), False),
        (companion(1.01, 1, 1), True),
        (companion(1.001, 1, 1), True),
        (companion(1.0001, 1, 1), True),
        (companion(1.001, 1, 1, 0.9, 0.3), True),
        (companion(1.001j, -1.001j, 0.2), True),
        (np.roll(np.diag([1.001, 1, 1]), 1, axis=0), True),
        (np.full((3, 3), np.nan), True),
    ],
)
def test_unit_roots_are_told_from_explosive_ones(matrix, explosive):
    assert jax.jit(explodes)(matrix) == explosive


@pytest.mark.parametrize(("root", "expected"), [(0.99999, True), (1.0, False), (-1.2, False)])
def test_a_forward_unit_root_does_not_die_out(root, expected):
    assert jax.jit(dies_out)(companion(root, 0.5)) == expected
