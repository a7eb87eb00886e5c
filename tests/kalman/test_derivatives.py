import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ssm_jax as ssm
from tests.kalman.dense import CASES, condition, near, random_case


def nudged(system, direction, size):
    return jax.tree.map(lambda leaf, step: leaf + size * step, system, direction)


def random_direction(system, seed):
    """A direction that keeps the covariances symmetric."""
    rng = np.random.default_rng(seed)

    def draw(path, leaf):
        step = rng.normal(size=leaf.shape) / 10
        return step + step.mT if path[-1].name.endswith("cov") else step

    return jax.tree_util.tree_map_with_path(draw, system)


def slope(function, step=1e-4):
    """A central difference of fourth order, at zero."""
    close, far = (function(k * step) - function(-k * step) for k in (1, 2))
    return (8 * close - far) / (12 * step)


IDENTIFIED = {name: options for name, options in CASES.items() if "hidden" not in options}
IDENTIFIED["all varying"] = CASES["all varying"] | {"hidden": 0}


@pytest.mark.parametrize("options", IDENTIFIED.values(), ids=IDENTIFIED)
def test_gradient_of_every_matrix_matches_differences_of_the_dense_likelihood(options):
    gradient = jax.jit(jax.grad(ssm.log_likelihood))
    for seed in range(5):
        system, y = random_case(seed, **options)
        direction = random_direction(system, seed)
        found = sum(jax.tree.leaves(jax.tree.map(np.vdot, gradient(system, y), direction)))

        def dense(size, system=system, direction=direction, y=y):
            return condition(nudged(system, direction, size), y).log_likelihood

        assert found == near(slope(dense, 1e-5), rel=1e-6)


def test_gradient_with_respect_to_data_is_zero_where_they_are_missing():
    system, y = random_case(0)
    gradient = jax.grad(ssm.log_likelihood, 1)(system, y)
    assert (gradient[np.isnan(y)] == 0).all()
    expected = slope(lambda size: condition(system, y + size).log_likelihood)
    assert gradient.sum() == near(expected, rel=1e-7)


def drifting(theta):
    """Two unit roots whose subspace turns with the parameters, as does the one left unseen."""
    return ssm.StateSpace(
        transition=[[1, 0, 0], [0, 1, 0], [theta[0], 0, theta[1]]],
        shock_loading=np.eye(3),
        shock_cov=jnp.diag(jnp.array([1, theta[2] ** 2, 0.5])),
        design=[[1, theta[3], 1]],
        noise_cov=[[0.3]],
        state_intercept=[0.1, 0, theta[2]],
    )


THETA = np.array([0.4, 0.7, 0.6, 1.3])
Y = np.where(np.arange(15) % 4 == 1, np.nan, np.random.default_rng(0).normal(size=15).cumsum())


def likelihood(theta):
    return ssm.log_likelihood(drifting(theta), Y)


def test_forward_mode_and_hessian_through_the_automatic_start():
    # Under jit the unit roots are searched for; the differences use those that SciPy finds.
    def along(function):
        return np.array([slope(lambda h, e=e: function(THETA + h * e), 1e-3) for e in np.eye(4)])

    np.testing.assert_allclose(jax.jit(likelihood)(THETA), likelihood(THETA), rtol=1e-10)
    np.testing.assert_allclose(jax.jacfwd(likelihood)(THETA), along(likelihood), rtol=1e-7)
    hessian = jax.jit(jax.hessian(likelihood))(THETA)
    np.testing.assert_allclose(hessian, along(jax.grad(likelihood)), rtol=1e-6, atol=1e-8)


def test_reverse_over_reverse():
    system, y = random_case(1, diffuse=3, hidden=1)

    def scaled(size):
        return ssm.log_likelihood(system.replace(shock_cov=size * system.shock_cov), y)

    def dense(size):
        return condition(system.replace(shock_cov=size * system.shock_cov), y).log_likelihood

    expected = slope(lambda a: slope(lambda b: dense(1 + a + b), 1e-2), 1e-2)
    assert jax.jit(jax.grad(jax.grad(scaled)))(1.0) == near(expected, rel=1e-5)


def test_filter_smoother_and_draws_are_differentiable():
    system, y = random_case(2, diffuse=3, hidden=1, noise=False, singular=True)

    def summaries(size):
        scaled = system.replace(
            shock_cov=(1 + size) * system.shock_cov, design=(1 + size) * system.design
        )
        filtered, smoothed = ssm.kalman_filter(scaled, y), ssm.kalman_smoother(scaled, y)
        draws = ssm.simulation_smoother(jax.random.key(0), scaled, y, 2)
        parts = filtered.mean, filtered.log_likelihood, smoothed.mean, smoothed.shock_cov, draws
        return sum(jnp.sin(part / 10).sum() for part in parts)

    both = jax.jit(jax.value_and_grad(summaries))
    assert both(0.0)[1] == near(slope(lambda size: both(size)[0]), rel=1e-6)


def test_vmap_mixes_stable_and_unit_root_systems():
    def ar(rho):
        return ssm.log_likelihood(ssm.StateSpace([[rho]], [[1]], [[1]], [[1]], [[0.5]]), Y)

    rhos = np.array([0.5, 0.9999, 1.0])
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(ar)))(rhos)
    np.testing.assert_allclose(values, [ar(rho) for rho in rhos], rtol=1e-9)
    np.testing.assert_allclose(gradients, [jax.grad(ar)(rho) for rho in rhos], rtol=1e-7)
