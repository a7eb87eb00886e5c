import jax
import numpy as np
import pytest

import ssm_jax as ssm
from tests.kalman.dense import CASES, condition, random_case

DRAWS = 20_000


@pytest.mark.parametrize("case", ["plain", "diffuse, no noise", "first period's state given"])
def test_draws_have_the_conditional_moments(case):
    for seed in range(3):
        system, y = random_case(seed, **CASES[case])
        expected = condition(system, y)
        draws = np.asarray(ssm.simulation_smoother(jax.random.key(seed), system, y, DRAWS))
        mean, cov, _ = expected.states
        std = np.sqrt(np.diagonal(cov, axis1=1, axis2=2))
        errors = draws - mean
        assert np.abs(errors.mean(axis=0) / std).max() < 4.5 / DRAWS**0.5
        found = np.einsum("dti,dtj->tij", errors, errors) / DRAWS
        assert np.abs((found - cov) / std[:, None] / std[..., None]).max() < 6.5 / DRAWS**0.5


def test_whole_paths_are_right_when_every_matrix_varies():
    system, y = random_case(0, **CASES["all varying"] | {"hidden": 0})
    draws = np.asarray(ssm.simulation_smoother(jax.random.key(0), system, y, DRAWS))
    moves = draws[:, 1:] - np.einsum("tij,dtj->dti", system.transition[1:], draws[:, :-1])
    inverse = np.linalg.pinv(system.shock_loading[1:])
    shocks = np.einsum("tki,dti->dtk", inverse, moves - system.state_intercept[1:])
    mean, cov, _ = condition(system, y).shocks
    std = np.sqrt(np.diagonal(cov[1:], axis1=1, axis2=2))
    assert np.abs((shocks.mean(axis=0) - mean[1:]) / std).max() < 4.5 / DRAWS**0.5
    np.testing.assert_allclose(shocks.std(axis=0), std, rtol=0.025)


def test_intercepts_count_once_and_gaps_spread():
    system = ssm.StateSpace([[0.9]], [[1]], [[1]], [[1]], [[0.1]], obs_intercept=[100])
    y = np.full(100, 100.0)
    y[40:70] = np.nan
    draws = ssm.simulation_smoother(jax.random.key(0), system, y, 4000)[..., 0]
    assert np.abs(draws.mean(axis=0)).max() < 0.15
    assert draws[:, 55].std() > 5 * draws[:, 10].std()
    again = ssm.simulation_smoother(jax.random.key(0), system, y, 4000)[..., 0]
    np.testing.assert_array_equal(draws, again)
