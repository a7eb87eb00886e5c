"""How the parameters move what can be observed: a row for each standardised number."""

from typing import Any

import jax
import numpy as np
from jaxtyping import Float

from ssm_jax.analyze.binding import Bound, compiled_system_and_moves
from ssm_jax.estimate.identifying.subject import Jacobian, Subject
from ssm_jax.kalman import StateSpace
from ssm_jax.kalman.filtering import FilterResult, started_filter
from ssm_jax.kalman.initial import known_unit_roots
from ssm_jax.kalman.system import varies
from ssm_jax.model.model import evaluate
from ssm_jax.model.structure import Params

_DYNAMICS = ("transition", "shock_loading", "shock_cov", "design", "noise_cov")
# Midpoints, which miss the poles that trends and seasonal unit roots put in the spectrum.
_FREQUENCIES = np.pi * (np.arange(64) + 0.5) / 64
_MEAN_PERIODS = 24


def has_moments(system: StateSpace) -> bool:
    """Whether the system is the same in every period."""
    return not any(varies(system, x) for x in (*_DYNAMICS, "state_intercept", "obs_intercept"))


def moment_jacobian(subject: Subject) -> Jacobian:
    """Of the observables' means and spectrum, which holds every autocovariance.

    Unlike autocovariances, the spectrum exists along unit roots too.
    """
    structure, system = subject.model._structure, jax.device_get(subject.model.system())
    roots = known_unit_roots(system)
    assert roots is not None
    periods = _MEAN_PERIODS + roots.shape[1] + len(structure.exogenous)
    exogenous = np.random.default_rng(0).uniform(1, 2, (periods, len(structure.exogenous)))

    def pieces(params: Params) -> list[np.ndarray]:
        nearby = jax.device_get(evaluate(structure, params))
        mean = _mean_path(nearby, roots, periods)
        if structure.obs_offset is not None:
            mean += structure.obs_offset(params, np.arange(periods) + 1.0, exogenous)  # type: ignore[arg-type]
        return [mean - structure.prefilter * mean.mean(axis=0)] + [
            getattr(nearby, name) for name in _DYNAMICS
        ]

    by_mean, *by_matrix = subject.derivatives(pieces)
    spectra, by_spectrum = zip(
        *(_spectrum(system, by_matrix, w) for w in _FREQUENCIES), strict=True
    )
    size = np.sqrt(np.abs(np.diagonal(spectra, axis1=1, axis2=2)))
    size[size == 0] = 1
    rows = np.stack(by_spectrum, axis=1) / (size[:, :, None] * size[:, None]) / len(size) ** 0.5
    rows = rows.reshape(len(rows), -1).T

    # What an unknown starting level could do to the means says nothing of the parameters.
    unit = np.median(size, axis=0) * periods**0.5
    unknown = roots if system.initial is None else system.initial.diffuse
    levels = (_path(system, unknown, 0, periods) / unit[:, None]).reshape(by_mean[0].size, -1)
    means = (by_mean / unit).reshape(len(by_mean), -1).T
    basis, reach, _ = np.linalg.svd(levels, full_matrices=False)
    basis = basis[:, reach > 1e-8 * np.abs(system.design / unit[:, None]).max()]
    matrix = np.vstack([rows.real, rows.imag, means - basis @ (basis.T @ means)])
    return Jacobian(matrix, float(np.linalg.norm(pieces(subject.model.params)[0] / unit)))


def _spectrum(
    system: StateSpace, derivatives: list[np.ndarray], frequency: float
) -> tuple[np.ndarray, np.ndarray]:
    """The spectral density at one frequency, and its derivatives from those of the matrices."""
    transition, loading, cov, design, noise = (np.asarray(getattr(system, x)) for x in _DYNAMICS)
    d_transition, d_loading, d_cov, d_design, d_noise = derivatives
    lag = np.exp(-1j * frequency)
    inverse = np.linalg.inv(np.eye(len(transition)) - lag * transition)
    left, right = design @ inverse, inverse @ loading
    response = left @ loading
    d_response = (d_design + lag * left @ d_transition) @ right + left @ d_loading
    adjoint = response.conj().T
    half = (d_response @ cov + response @ d_cov / 2) @ adjoint
    return response @ cov @ adjoint + noise, half + half.conj().mT + d_noise


def _mean_path(
    system: StateSpace, roots: Float[np.ndarray, "state root"], periods: int
) -> Float[np.ndarray, "time series"]:
    if not np.isfinite(system.transition).all():
        return np.full((periods, len(system.design)), np.nan)
    if system.initial is not None:
        start = np.asarray(system.initial.mean)
    else:
        own = known_unit_roots(system) if roots.size else None
        roots = own if own is not None and own.shape == roots.shape else roots
        across = np.eye(len(roots)) - roots @ roots.T
        gap = np.eye(len(roots)) - across @ system.transition
        start = np.linalg.solve(gap, across @ system.state_intercept)
    return _path(system, start, system.state_intercept, periods) + np.asarray(system.obs_intercept)


def _path(system: StateSpace, state: Any, push: Any, periods: int) -> np.ndarray:
    readings = []
    for _ in range(periods):
        state = system.transition @ state + push
        readings.append(system.design @ state)
    return np.array(readings)


def information_root(subject: Subject, bound: Bound) -> Jacobian:
    """J such that J'J is the information matrix of this sample.

    That is the sum over periods of dv' F⁻¹ dv + tr(F⁻¹ dF F⁻¹ dF) / 2, for innovations v with
    covariance F. Readings whose prediction is still diffuse are left out.
    """

    def filtered(params: Params) -> FilterResult:
        return started_filter(compiled_system_and_moves(bound, params)[0], bound.y)

    def pieces(params: Params) -> tuple[np.ndarray, np.ndarray]:
        result = filtered(params)
        return np.asarray(result.predictions), np.asarray(result.innovation_cov)

    base, rows, gross = jax.device_get(filtered(subject.model.params)), [], 0.0
    by_prediction, by_cov = subject.derivatives(pieces)
    counted = ~np.isnan(bound.y) & ~base.prediction_diffuse
    counted &= np.diagonal(base.innovation_cov, axis1=1, axis2=2) > 0
    for period in range(bound.structure.presample, len(counted)):
        whitener = _whitener(base.innovation_cov[period], counted[period])
        rows.append(whitener @ by_prediction[:, period].T)
        gross += np.sum((whitener @ base.predictions[period]) ** 2)
        spread = whitener @ by_cov[:, period] @ whitener.T
        rows.append(spread.reshape(len(spread), -1).T / np.sqrt(2))
    return Jacobian(np.vstack(rows), gross**0.5)


def _whitener(cov: np.ndarray, counted: np.ndarray) -> Float[np.ndarray, "rank series"]:
    pick = np.eye(len(cov))[counted] / np.sqrt(np.diag(cov)[counted])[:, None]
    values, vectors = np.linalg.eigh(pick @ cov @ pick.T)
    return (vectors[:, values > 1e-12] / np.sqrt(values[values > 1e-12])).T @ pick
