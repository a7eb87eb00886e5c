"""Signs, visible before any filtering, that a model and its data do not belong together."""

import warnings

import numpy as np
import pandas as pd

from ssm_jax.errors import ModelError
from ssm_jax.kalman import StateSpace
from ssm_jax.kalman.system import varies
from ssm_jax.model.model import Model

_DYNAMICS = ("transition", "shock_loading", "shock_cov", "design", "noise_cov")
# A rate written 0.05 for 5 is off by 100, and a sound model is seldom off by more than 4.
_OUT_OF_SCALE = 25


def check_related_observables(system: StateSpace, data: pd.DataFrame) -> None:
    """Refuse observables that the model ties together exactly, at some lags."""
    # Series that seldom overlap, such as the two halves of a splice, may well be tied.
    usual = np.flatnonzero(data.notna().mean() > 0.5)
    if not len(usual) or any(varies(system, name) for name in _DYNAMICS):
        return
    # An exact relation makes the spectrum singular everywhere, so any ordinary point will do.
    transition, loading, shock_cov, design, noise_cov = _matrices(system)
    response = design @ np.linalg.solve(
        np.eye(len(transition)) - (0.3 + 0.8j) * transition, loading
    )
    spectrum = (response @ shock_cov @ response.conj().T + noise_cov)[np.ix_(usual, usual)]
    size = np.sqrt(np.abs(np.diag(spectrum)))
    size[size == 0] = 1
    values, vectors = np.linalg.eigh(spectrum / np.outer(size, size))
    related = np.linalg.norm(vectors[:, values < 1e-14 * len(usual)], axis=1) > 1e-6
    if related.any():
        names = ", ".join(map(str, data.columns[usual[related]]))
        claim = (
            f"ties {names} together exactly" if related.sum() > 1 else f"has no shock to {names}"
        )
        raise ModelError(
            f"The model {claim}: its shocks cannot explain all the observables (stochastic "
            "singularity). Add a shock or measurement noise, or drop one of these observables."
        )


def check_centred(model: Model, system: StateSpace) -> None:
    """Refuse demeaned data for observables that the model does not centre on zero."""
    if model._structure.steady_state is None:
        return
    resting = system.design @ model._structure.steady_state(model.params) + system.obs_intercept
    for name, level in zip(model.observables, np.asarray(resting), strict=True):
        if abs(level) > 1e-9:
            raise ModelError(
                f"prefilter takes the mean off {name}, but its steady state is {level:.6g}, not "
                "zero. Drop the option, or the constant."
            )


def warn_of_scale(system: StateSpace, data: pd.DataFrame) -> None:
    """Warn of series that move far more, or far less, than the model says they should."""
    if any(varies(system, name) for name in _DYNAMICS):
        return
    for row, name in enumerate(data):
        dates = np.flatnonzero(data[name].notna())
        if len(dates) < 8:
            continue
        changes = np.diff(data[name].to_numpy()[dates])
        found, expected = changes.std(), _change_std(system, row, int(np.median(np.diff(dates))))
        if found and expected and not 1 / _OUT_OF_SCALE < found / expected < _OUT_OF_SCALE:
            warnings.warn(
                f"{name} changes by about {found:.3g} from one value to the next, but the model "
                f"expects about {expected:.3g}. Check its units (0.05 for 5 per cent?) and the "
                "model's standard deviations.",
                stacklevel=2,
            )


def _matrices(system: StateSpace) -> list[np.ndarray]:
    return [np.asarray(getattr(system, name)) for name in _DYNAMICS]


def _change_std(system: StateSpace, row: int, gap: int) -> float:
    """The standard deviation of a series' change over `gap` periods, due to recent shocks."""
    transition, loading, shock_cov, design, noise_cov = _matrices(system)
    weights, responses = design[row], [np.zeros(loading.shape[1])] * gap
    for _ in range(gap + 24):
        responses.append(weights @ loading)
        weights = weights @ transition
    changes = np.array(responses[gap:]) - np.array(responses[:-gap])
    return float(np.sqrt(abs(np.sum(changes @ shock_cov * changes) + 2 * noise_cov[row, row])))
