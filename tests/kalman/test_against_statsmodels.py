import numpy as np
import pytest
from statsmodels.datasets import nile
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import ssm_jax as ssm
from tests.kalman.dense import CASES, RANKS, random_case, rows

# With a varying transition, statsmodels' smoother is off for as long as a state is diffuse.
SEEN = CASES | {"all varying": CASES["all varying"] | {"hidden": 0}}


def statsmodels_smoother(system, y):
    """statsmodels starts from x[1], and its row t moves the state into t + 1."""
    T, R, Q, Z, H, c, d = (rows(system, name, len(y)) for name in RANKS)
    mean, cov, diffuse = system.initial.mean, system.initial.cov, system.initial.diffuse
    if system.initial.period == 0:
        mean, diffuse = T[0] @ mean + c[0], T[0] @ diffuse
        cov = T[0] @ cov @ T[0].T + R[0] @ Q[0] @ R[0].T
    # It takes diffuse states only along the axes, so change basis until they are.
    q = diffuse.shape[1]
    basis = np.hstack([diffuse, np.linalg.svd(diffuse)[0][:, q:]])
    inverse = np.linalg.inv(basis)
    start = Initialization(len(mean))
    if q:
        start.set((0, q), "diffuse")
    rest = {"constant": (inverse @ mean)[q:], "stationary_cov": (inverse @ cov @ inverse.T)[q:, q:]}
    start.set((q, len(mean)), "known", **rest)

    peer = KalmanSmoother(y.shape[1], len(mean), Q.shape[1], tolerance=0)
    peer.bind(np.ascontiguousarray(y))
    peer.initialize(start)
    ahead = {"transition": inverse @ T @ basis, "selection": inverse @ R, "state_cov": Q}
    matrices = {
        name: np.roll(a, -1, 0) for name, a in (ahead | {"state_intercept": c @ inverse.T}).items()
    }
    for name, array in (matrices | {"design": Z @ basis, "obs_cov": H, "obs_intercept": d}).items():
        peer[name] = np.moveaxis(array, 0, -1).copy()
    return peer.smooth(), basis


@pytest.mark.parametrize("options", SEEN.values(), ids=SEEN)
def test_likelihood_states_and_shocks(options):
    compared, q = 0, options.get("diffuse")
    for seed in range(10):
        system, y = random_case(seed, **options)
        peer, basis = statsmodels_smoother(system, y)
        # Its diffuse recursion loses digits on a direction that is barely seen at first.
        first_seen = np.diagonal(peer.forecasts_error_diffuse_cov) if q else np.zeros(0)
        if ((first_seen > 1e-13) & (first_seen < 1e-4)).any():
            continue
        compared += 1
        smoothed = ssm.kalman_smoother(system, y)
        close = {"rtol": 1e-8, "atol": 1e-8}
        np.testing.assert_allclose(ssm.log_likelihood(system, y), peer.llf, **close)
        # The dense tests cover the diffuse periods.
        later = slice(8, None)
        shocks = peer.smoothed_state_disturbance.T
        np.testing.assert_allclose(smoothed.shocks[1:][later], shocks[:-1][later], **close)
        states = (peer.smoothed_state.T @ basis.T)[later]
        # A level that is never seen is known up to a constant.
        level = smoothed.diffuse[-1] * (smoothed.mean[-1] - states[-1])
        np.testing.assert_allclose(smoothed.mean[later] - level, states, **close)
    assert compared >= 7


def test_nile():
    flow = nile.load_pandas().data["volume"].to_numpy()
    system = ssm.StateSpace([[1]], [[1]], [[1469.1]], [[1]], [[15099]])
    assert ssm.log_likelihood(system, flow) == pytest.approx(-633.4646, abs=5e-5)
    assert ssm.kalman_smoother(system, flow).mean[0, 0] == pytest.approx(1111.67, abs=5e-3)
