"""The same answers with no recursion: one Gaussian vector, conditioned by dense algebra."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.linalg

import ssm_jax as ssm

RANKS = {
    "transition": 2,
    "shock_loading": 2,
    "shock_cov": 2,
    "design": 2,
    "noise_cov": 2,
    "state_intercept": 1,
    "obs_intercept": 1,
}


def near(expected, **tolerance):
    return pytest.approx(float(expected), **tolerance)


def rows(system, name, periods):
    array = np.asarray(getattr(system, name))
    return np.broadcast_to(array, (periods, *array.shape[array.ndim - RANKS[name] :]))


def condition(system, y):
    """Write everything in terms of (x0, shocks, noise) and the diffuse δ, and condition on y."""
    n, p = y.shape
    T, R, Q, Z, H, c, d = (rows(system, name, n) for name in RANKS)
    m, k = R.shape[1:]
    initial = system.initial
    prior = scipy.linalg.block_diag(initial.cov, *Q, *H)
    size, q = len(prior), initial.diffuse.shape[1]
    # Columns: the random inputs, then δ, then a constant.
    inputs = np.eye(size, size + q + 1)
    shocks = inputs[m : m + n * k].reshape(n, k, -1)
    noise = inputs[m + n * k :].reshape(n, p, -1)
    state = np.hstack([np.eye(m, size), initial.diffuse, np.asarray(initial.mean)[:, None]])
    one = np.eye(size + q + 1)[-1]
    states, readings = [], []
    for t in range(n):
        if t or not initial.period:
            state = T[t] @ state + R[t] @ shocks[t] + np.outer(c[t], one)
        states.append(state)
        readings.append(Z[t] @ state + noise[t] + np.outer(d[t], one))

    seen = ~np.isnan(y)
    reading = np.array(readings)[seen]
    B, X, error = reading[:, :size], reading[:, size:-1], y[seen] - reading[:, -1]
    # Restricted likelihood: solve the identified δ from the span of X and use what is left.
    U, singular, Vt = np.linalg.svd(X)
    rank = int((singular > 1e-9).sum())
    solve = Vt[:rank].T / singular[:rank] @ U[:, :rank].T
    rest, rest_error = U[:, rank:].T @ B, U[:, rank:].T @ error
    cov = rest @ prior @ rest.T
    gain = np.linalg.solve(cov, rest @ prior).T
    input_mean, input_cov = gain @ rest_error, prior - gain @ rest @ prior
    log_likelihood = -np.log(singular[:rank]).sum() - 0.5 * (
        len(error) * np.log(2 * np.pi)
        + np.linalg.slogdet(cov)[1]
        + rest_error @ np.linalg.solve(cov, rest_error)
    )

    def moments(target):
        effect = target[..., size:-1]
        weights = target[..., :size] - effect @ solve @ B
        mean = target[..., -1] + effect @ solve @ error + weights @ input_mean
        unpinned = np.abs(effect @ Vt[rank:].T).sum(axis=-1) > 1e-7
        return mean, weights @ input_cov @ weights.mT, unpinned

    return SimpleNamespace(
        log_likelihood=log_likelihood,
        states=moments(np.array(states)),
        shocks=moments(shocks),
        noise=moments(noise),
        readings=moments(np.array(readings)),
    )


def random_cov(rng, size, rank, time=()):
    root = rng.normal(size=(*time, size, rank))
    return root @ root.mT / max(rank, 1) + 0.1 * (rank == size) * np.eye(size)


def random_case(seed, *, varying=(), diffuse=0, hidden=0, noise=True, singular=False, period=0):
    """5 states, 4 shocks and 2 series with gappy data; `hidden` roots are never seen."""
    rng = np.random.default_rng(seed)
    n, m, k, p = 21, 5, 4, 2

    def time(name):
        return (n,) if name in varying else ()

    transition = rng.normal(size=(*time("transition"), m, m))
    transition *= 0.9 / np.linalg.norm(transition, 2, axis=(-2, -1))[..., None, None]
    transition[..., :diffuse] = np.eye(m)[:, :diffuse]
    design = rng.normal(size=(*time("design"), p, m))
    design[..., :hidden] = 0
    if diffuse - hidden > 1:
        transition[..., diffuse - 2, diffuse - 1] = 1  # a trend with a slope
    # In a random basis no zero is exact.
    basis = np.linalg.qr(rng.normal(size=(m, m)))[0]
    system = ssm.StateSpace(
        transition=basis @ transition @ basis.T,
        shock_loading=rng.normal(size=(*time("shock_loading"), m, k)),
        shock_cov=random_cov(rng, k, k - singular, time("shock_cov")),
        design=design @ basis.T,
        noise_cov=random_cov(rng, p, p * noise, time("noise_cov")),
        state_intercept=rng.normal(size=(*time("state_intercept"), m)),
        obs_intercept=rng.normal(size=(*time("obs_intercept"), p)),
        initial=ssm.Initial(
            rng.normal(size=m),
            random_cov(rng, m, m - singular),
            basis[:, :diffuse] @ (np.eye(diffuse) + 0.3 * rng.normal(size=(diffuse, diffuse))),
            period=period,
        ),
    )
    y = 3 * rng.normal(size=(n, p))
    y[rng.random((n, p)) < 0.25] = np.nan
    y[rng.integers(3)] = np.nan
    return system, y


CASES = {
    "plain": {},
    "singular shocks, no noise": {"singular": True, "noise": False},
    "diffuse": {"diffuse": 3},
    "diffuse, no noise": {"diffuse": 3, "noise": False, "singular": True},
    "unidentified": {"diffuse": 3, "hidden": 1},
    "nothing identified": {"diffuse": 3, "hidden": 3},
    "all varying": {"varying": tuple(RANKS), "diffuse": 3, "hidden": 1},
    "varying shocks and intercept": {"varying": ("shock_cov", "obs_intercept")},
    "first period's state given": {
        "period": 1,
        "diffuse": 2,
        "varying": ("transition", "state_intercept"),
    },
}
