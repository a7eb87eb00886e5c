"""The two errors that bad input raises, and help for wording them."""

import difflib
from collections.abc import Iterable


class ModelError(ValueError):
    """The model, its parameters or its priors cannot be used as given."""


class DataError(ValueError):
    """The data cannot be used as given."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known names; or nothing."""
    spellings = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), spellings, n=3)
    if not nearest:
        return ""
    return " Did you mean " + " or ".join(repr(spellings[match]) for match in nearest) + "?"
