"""Sizes past which input is refused before it can exhaust memory."""

from ssm_jax.errors import DataError

MAX_BYTES = 128 * 2**20  # of a file, and of an archive or workbook once unpacked
MAX_CELLS = 10_000_000  # rows times columns of a file, or of all the sheets read from it
MAX_ROWS = 2_000_000
MAX_PERIODS = 200_000  # from the first date to the last
MAX_VALUES = 25_000_000  # periods times series


def check_limit(count: int, limit: int, what: str) -> None:
    """Refuse a `count` past `limit`; `what` is plural, such as "cells"."""
    if count > limit:
        raise DataError(f"There are more than {limit:,} {what}, which is the limit.")
