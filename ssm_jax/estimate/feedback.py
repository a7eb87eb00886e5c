"""How estimators talk to the user: option checks and warnings."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from ssm_jax.analyze.dynamics.arrays import require_count


class EstimationWarning(UserWarning):
    """An estimate was returned, but there is a reason to doubt or qualify it."""


def warn(messages: Iterable[str]) -> None:
    """Issue warnings in the name of the estimator's caller."""
    for message in messages:
        warnings.warn(message, EstimationWarning, stacklevel=3)


def listed(names: Sequence[str], most: int = 8) -> str:
    """`a, b, c`, cut short where there are many."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def require_counts(least: int, **counts: Any) -> None:
    for name, count in counts.items():
        require_count(name, count, least=least)
