"""Say why a likelihood is not finite. Inside `jit` nothing can be raised, and it is -inf."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import ArrayLike, Bool

from ssm_jax.errors import DataError, ModelError
from ssm_jax.kalman.system import StateSpace, is_concrete


def check_values(system: StateSpace) -> None:
    """Refuse matrices that are not finite, and covariances that are not positive semi-definite."""
    arrays = {name: value for name, value in vars(system).items() if name != "initial"}
    if system.initial is not None:
        parts = ("mean", "cov", "diffuse")
        arrays |= {f"initial.{name}": getattr(system.initial, name) for name in parts}
    for name, value in arrays.items():
        if not is_concrete(value):
            continue
        array = np.asarray(value)
        if not np.isfinite(array).all():
            place = np.argwhere(~np.isfinite(array))[0].tolist()
            raise ModelError(f"{name}{place} is {array[tuple(place)]}.")
        if name.endswith("cov") and array.size:
            _check_covariance(name, array)


def raise_conflict(
    conflict: Bool[ArrayLike, "time series"],
    dates: Sequence | None = None,
    names: Sequence[str] | None = None,
) -> None:
    """Name the first datum that differs from a value that the model holds for certain."""
    if not np.any(conflict):
        return
    row, column = np.argwhere(np.asarray(conflict))[0]
    datum = (
        f"y[{row}, {column}]"
        if dates is None or names is None
        else f"{names[column]} in {dates[row]}"
    )
    raise DataError(
        f"{datum} is impossible: the model and the readings before it fix it exactly, at another "
        "value. Correct it, leave it out, or give it measurement noise."
    )


def _check_covariance(name: str, cov: np.ndarray) -> None:
    variance = np.abs(np.diagonal(cov, axis1=-2, axis2=-1))
    # Variances that are rounding error beside the largest must not be blown up to one.
    scale = np.sqrt(variance + 1e-9 * variance.max(axis=-1, keepdims=True) + np.finfo(float).tiny)
    correlation = cov / scale[..., None] / scale[..., None, :]
    if not np.allclose(correlation, correlation.mT, rtol=0, atol=1e-5):
        raise ModelError(f"{name} is not symmetric.")
    if np.linalg.eigvalsh(correlation).min() < -1e-5:
        raise ModelError(
            f"{name} is not positive semi-definite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(cov).min():.3g}. Check for a negative variance, or for "
            "correlations that cannot all hold."
        )
