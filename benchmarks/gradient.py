"""The likelihood and its gradient beside dynamax and statsmodels, in one run.

    python benchmarks/gradient.py [dynamax] [bundled] [scaling]

Each answer is checked against the peer's before it is timed. Times are in milliseconds, and
compilation, in seconds, is reported apart.
"""

import importlib
import sys

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEModel
from timing import compiled, fastest, print_header, print_row, setting

import ssm_jax as ssm
from ssm_jax.analyze.binding import Bound, bind
from ssm_jax.model.parameters import flatten, updated
from ssm_jax.models import mv_filter


def random_problem(states, series, periods):
    rng = np.random.default_rng(0)
    transition, root = rng.normal(size=(2, states, states))
    matrices = {
        "transition": 0.95 * transition / np.abs(np.linalg.eigvals(transition)).max(),
        "shock_cov": root @ root.T / states + 0.1 * np.eye(states),
        "design": rng.normal(size=(series, states)),
        "noise_cov": np.eye(series),
    }
    return jax.device_put((matrices, rng.normal(size=(periods, series))))


def ours(matrices, y):
    identity = np.eye(len(matrices["transition"]))
    start = ssm.Initial(0 * identity[0], identity, period=1)
    return ssm.log_likelihood(ssm.StateSpace(shock_loading=identity, initial=start, **matrices), y)


def with_dynamax(matrices, y):
    from dynamax.linear_gaussian_ssm import inference

    identity = jnp.eye(len(matrices["transition"]))
    ordered = (matrices[name] for name in ("transition", "shock_cov", "design", "noise_cov"))
    params = inference.make_lgssm_params(0 * identity[0], identity, *ordered)
    return inference.lgssm_filter(params, y).marginal_loglik


def against_dynamax():
    print_header(
        "States, series, periods", "Value and gradient", "dynamax", "Ratio", "Compile", "dynamax"
    )
    for size in [(9, 3, 180), (30, 5, 200), (40, 9, 420), (50, 11, 100)]:
        problem = random_problem(*size)
        calls, seconds = zip(
            *(compiled(jax.value_and_grad(f), *problem) for f in (ours, with_dynamax)), strict=True
        )
        (value, gradient), (peer_value, peer_gradient) = (call() for call in calls)
        np.testing.assert_allclose(value, peer_value, rtol=1e-7)
        np.testing.assert_allclose(gradient["design"], peer_gradient["design"], atol=1e-5)
        times = fastest(*calls)
        print_row(", ".join(map(str, size)), *times, times[1] / times[0], *seconds)


class Peer(MLEModel):
    """The same system in statsmodels, which is spared the work of building or solving it.

    Its matrices are ours, linearised in the estimated parameters, so that its score is our
    gradient too. It wants the diffuse directions as its first states, and starts in period 1.
    """

    def __init__(self, model, bound):
        values = flatten(model.params)
        self.theta, self.unravel = ravel_pytree({name: values[name] for name in model.priors})
        self.theta = np.asarray(self.theta)
        directions = np.asarray(bound.system(model.params).initial.diffuse)
        basis = np.hstack([directions, np.linalg.svd(directions)[0][:, directions.shape[1] :]])
        inverse, self.roots = np.linalg.inv(basis), directions.shape[1]

        def matrices(theta):
            system = bound.system(updated(model.params, self.unravel(theta)))
            move, loading = inverse @ system.transition, inverse @ system.shock_loading
            cov = move @ system.initial.cov @ move.T + loading @ system.shock_cov @ loading.T
            return {
                "transition": move @ basis,
                "selection": loading,
                "state_cov": system.shock_cov,
                "state_intercept": inverse @ system.state_intercept,
                "design": system.design @ basis,
                "obs_cov": system.noise_cov,
                "obs_intercept": system.obs_intercept,
                "mean": move @ system.initial.mean + inverse @ system.state_intercept,
                "cov": cov,
            }

        self.linearise = lambda: jax.device_get(jax.jit(jax.jacfwd(matrices))(self.theta))
        self.values, self.slopes = jax.device_get(jax.jit(matrices)(self.theta)), None
        super().__init__(np.asarray(bound.y), len(basis), k_posdef=len(model.shocks))
        self.place(dict(self.values))

    def place(self, matrices):
        mean, cov, q = matrices.pop("mean"), matrices.pop("cov"), self.roots
        for name, matrix in matrices.items():
            self[name] = matrix.copy()
        start = Initialization(self.k_states)
        if q:
            start.set((0, q), "diffuse")
        start.set((q, self.k_states), "known", constant=mean[q:], stationary_cov=cov[q:, q:])
        self.ssm.initialize(start)

    def update(self, params, **_):
        if self.slopes is not None:
            change = params - self.theta
            self.place({name: x + self.slopes[name] @ change for name, x in self.values.items()})

    def quickest_value(self):
        """The faster of its two filters."""
        self.ssm.filter_univariate = False
        multivariate = fastest(self.ssm.loglike, seconds=0.3)
        self.ssm.filter_univariate = True
        self.ssm.filter_univariate = fastest(self.ssm.loglike, seconds=0.3) < multivariate
        return self.ssm.loglike


def against_statsmodels():
    jobs = importlib.import_module("ssm_jax.models._jobs").JOBS
    print_header(
        "Model",
        "States, series, periods",
        "Value",
        "Value and gradient",
        "statsmodels' value",
        "Compile",
    )
    for name, build in jobs.items():
        job = build(None)
        model, bound = job.model, bind(job.model, job.data if job.sample is None else job.sample)
        params, peer = jax.device_put(model.params), Peer(model, bound)
        value, _ = compiled(Bound.log_likelihood, bound, params)
        both, seconds = compiled(jax.value_and_grad(Bound.log_likelihood, 1), bound, params)
        peer_value = peer.quickest_value()
        np.testing.assert_allclose(value(), peer_value(), rtol=1e-6)
        size = f"{len(model.states)}, {bound.y.shape[1]}, {len(bound.y)}"
        print_row(name, size, *fastest(value, both, peer_value), seconds)
        if model.name == mv_filter.model().name:
            peer.slopes = peer.linearise()

            def score(peer=peer):
                return peer.score(peer.theta, approx_complex_step=True)

            gradient = ravel_pytree({key: both()[1][key] for key in model.priors})[0]
            np.testing.assert_allclose(gradient, score(), rtol=1e-4, atol=1e-4)
            score_times = fastest(both, score)
    print_header("Model", "Value and gradient", "statsmodels' score", "Ratio")
    print_row("mv_filter", *score_times, score_times[1] / score_times[0])


def scaling():
    print_header("States, series", "Periods", "Value and gradient", "Working memory, MB")
    for states, series, longest in [(2, 1, 100_000), (20, 4, 100_000), (200, 10, 10_000)]:
        for periods in 10 ** np.arange(2, np.log10(longest) + 1, dtype=int):
            problem = random_problem(states, series, periods)
            program = jax.jit(jax.value_and_grad(ours)).lower(*problem).compile()
            (time,) = fastest(lambda p=program, x=problem: jax.block_until_ready(p(*x)), seconds=1)
            memory = program.memory_analysis().temp_size_in_bytes / 1e6
            print_row(f"{states}, {series}", periods, time, memory)


PARTS = {"dynamax": against_dynamax, "bundled": against_statsmodels, "scaling": scaling}

if __name__ == "__main__":
    print(setting("dynamax", "statsmodels"))
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
