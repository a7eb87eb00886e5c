"""The search on densities whose maxima are known, with no model to compile."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize

from ssm_jax.estimate.curvature import involved, log_volume
from ssm_jax.estimate.mode import find_mode, scattered_start
from ssm_jax.estimate.search import Box, Point

FREE = np.full(4, np.inf)


def boxed(function, lower=-FREE, upper=FREE):
    def density(x):
        value, gradient = function(x)
        if np.isfinite(value) and np.all((x >= lower) & (x <= upper)):
            return Point(x, value, gradient)
        return Point(x, -np.inf, np.zeros(4))

    return density, Box(lower, upper, np.minimum(1, (upper - lower) / 4))


def quadratic(precision, centre):
    return lambda x: (-(x - centre) @ precision @ (x - centre) / 2, -precision @ (x - centre))


def rosenbrock(x):
    return -optimize.rosen(x), -optimize.rosen_der(x)


@pytest.mark.parametrize("seed", range(20))
def test_bounded_quadratics_agree_with_an_active_set_solver(seed):
    rng = np.random.default_rng(seed)
    root, centre = rng.normal(size=(6, 4)), rng.normal(size=4) * 2
    lower = np.where(rng.random(4) < 0.6, -1.0, -np.inf)
    upper = np.where(rng.random(4) < 0.6, 1.0, np.inf)
    start = rng.choice([-1.0, 0.3, 1.0], 4)
    mode = find_mode(*boxed(quadratic(root.T @ root, centre), lower, upper), start, 500)
    exact = optimize.lsq_linear(root, root @ centre, (lower, upper), method="bvls")
    assert mode.converged
    assert_allclose(mode.point.position, exact.x, atol=1e-8)
    assert list(mode.shape.on_bound) == list(exact.active_mask != 0)
    assert_allclose(mode.shape.precision, root.T @ root, atol=1e-7)


def test_units_that_differ_by_twelve_orders_do_not_matter():
    units = np.array([1e-6, 1e-2, 1e3, 1e6])
    precision = (np.eye(4) + 0.5) / np.outer(units, units)
    mode = find_mode(*boxed(quadratic(precision, 3 * units)), np.zeros(4), 500)
    assert mode.converged
    assert_allclose(mode.point.position, 3 * units, rtol=1e-6)
    assert_allclose(mode.shape.covariance, np.linalg.inv(precision), rtol=1e-5)


def test_a_search_cut_short_says_so():
    start = np.array([-1.2, 1, -1.2, 1])
    assert not find_mode(*boxed(rosenbrock), start, 3).converged
    finished = find_mode(*boxed(rosenbrock), np.zeros(4), 500)
    assert finished.converged
    assert_allclose(finished.point.position, 1, atol=1e-7)


@pytest.mark.parametrize(("wall", "converged"), [(1.001, True), (0.5, False)])
def test_regions_of_no_density_are_survived_and_a_cliff_is_no_maximum(wall, converged):
    bowl = quadratic(np.diag([100.0, 1, 1, 1]), np.ones(4))
    density, box = boxed(lambda x: bowl(x) if x[0] < wall else (-np.inf, x))
    mode = find_mode(density, box, np.full(4, -3.0), 500)
    assert mode.converged == converged
    assert_allclose(mode.point.position[0], min(wall, 1), atol=1e-2)


def test_a_start_on_a_saddle_is_left():
    def wells(x):
        return -np.sum((x**2 - 1) ** 2), -4 * x * (x**2 - 1)

    mode = find_mode(*boxed(wells), np.array([0.0, 0.5, 0.5, 0.5]), 500)
    assert mode.converged
    assert_allclose(np.abs(mode.point.position), 1)


def test_a_ridge_and_an_idle_element_are_named():
    def product(x):
        miss = x[0] * x[1] - 2
        return -(miss**2) - x[2] ** 2, np.array([-2 * miss * x[1], -2 * miss * x[0], -2 * x[2], 0])

    mode = find_mode(*boxed(product), np.array([1.0, 3, 1, 1]), 500)
    assert mode.converged
    assert list(involved(mode.shape.flat)) == [True, True, False, True]
    assert_allclose(mode.shape.covariance[2, 2], 0.5)


def test_laplace_volume_on_a_bound_is_the_one_sided_integral():
    precision, centre = np.eye(4) + 0.3, np.array([-1.0, 0, 0, 0])
    lower = np.array([0, -np.inf, -np.inf, -np.inf])
    mode = find_mode(*boxed(quadratic(precision, centre), lower), np.ones(4), 500)
    variance = np.linalg.inv(precision)[0, 0]
    tail = integrate.quad(lambda x: np.exp(-((x + 1) ** 2) / 2 / variance), 0, np.inf)[0]
    exact = tail * (2 * np.pi) ** 1.5 / np.sqrt(np.linalg.det(precision[1:, 1:]))
    assert_allclose(mode.point.value + log_volume(mode.shape, mode.point), np.log(exact), atol=1e-7)


def test_scattered_starts_have_positive_density():
    density, box = boxed(lambda x: (0.0 if x @ x < 1 else -np.inf, 0 * x), lower=np.zeros(4))
    rng = np.random.default_rng(0)
    starts = np.array([scattered_start(density, box, np.full(4, 0.2), rng) for _ in range(20)])
    assert all(density(start).value == 0 for start in starts)
    assert starts.std(axis=0).min() > 0.05
