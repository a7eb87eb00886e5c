"""Name the tunes that cannot hold."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from ssm_jax.analyze.judgment.conditions import Moves
from ssm_jax.analyze.judgment.placing import Cell
from ssm_jax.errors import DataError
from ssm_jax.kalman import StateSpace
from ssm_jax.kalman.filtering import started_filter

# Beside their gross sizes, effects below the root of this are rounding error.
_NO_EFFECT = 1e-22
_NO_ROOM = 1e-13
# How many periods before a contradiction the data are searched for its other side.
_LOOK_BACK = 12


def check_first_shocks(cells: Sequence[Cell], shocks: Sequence[str], index: pd.Index) -> None:
    """For a model whose initial state is that of the first period, which no shock then moves."""
    for cell in cells:
        if cell.row == 0 and cell.name in shocks:
            raise DataError(
                f"The model's first state is given, so {_tune(cell, index)} would move nothing."
            )


def check_reach(moves: Moves, cells: Sequence[Cell], index: pd.Index) -> None:
    """Refuse conditions that their shocks do not move, or cannot move one by one."""
    conditions, reach = [cell for cell in cells if cell.shocks], np.asarray(moves.reach)
    stuck = np.diag(reach) <= _NO_EFFECT * np.asarray(moves.gross_reach)
    problem = "have no effect there. Choose other shocks, or earlier `shock_periods`"
    if not stuck.any():
        size = np.sqrt(np.diag(reach))
        _, values, vectors = np.linalg.svd(reach / np.outer(size, size))
        stuck = np.linalg.norm(vectors[values < _NO_ROOM * values[0]], axis=0) > 1e-6
        problem = "cannot move them one by one. Drop a tune, or free more shocks"
    if stuck.any():
        named = [cell for cell, flag in zip(conditions, stuck, strict=True) if flag]
        shocks = ", ".join(dict.fromkeys(name for cell in named for name in cell.shocks))
        tunes = _listed([_tune(cell, index) for cell in named])
        raise DataError(f"Out of reach: {tunes}. The chosen shocks ({shocks}) {problem}.")


def check_conflicts(
    system: StateSpace,
    y: Float[Array, "time series"],
    cells: Sequence[Cell],
    observables: Sequence[str],
    index: pd.Index,
) -> None:
    """Raise the first contradiction, with the readings it rests on, if a tune is one of them."""
    readings = np.asarray(y)
    conflict = np.asarray(started_filter(system, y).conflict)
    if not conflict.any():
        return
    row, column = place = tuple(np.argwhere(conflict)[0])

    def is_party(suspect: tuple[int, int]) -> bool:
        without = readings.copy()
        without[suspect] = np.nan
        return suspect <= place and not started_filter(system, without).conflict[row, column]

    tunes = [_tune(c, index) for c in cells if is_party((c.row, len(observables) + c.column))]
    data = [
        f"the datum of {name} in {index[0] + t}"
        for t in range(max(row - _LOOK_BACK, 0), row + 1)
        for j, name in enumerate(observables)
        if tunes and not np.isnan(readings[t, j]) and is_party((t, j))
    ]
    if len(tunes) + len(data) > 1:
        raise DataError(
            f"These cannot all hold exactly: {_listed([*tunes, *data])}. Change or drop one, or "
            "give a tune a standard deviation."
        )
    if tunes:
        raise DataError(
            f"The model and the data fix, at another value, what {tunes[0]} asks for. If it is a "
            "shock with no variance, name it in `shocks=` to set it all the same."
        )


def _tune(cell: Cell, index: pd.Index) -> str:
    return f"the tune of {cell.name} in {index[0] + cell.row}"


def _listed(items: Sequence[str]) -> str:
    shown = [*items[:8], f"{len(items) - 8} more"] if len(items) > 9 else items
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else shown[0]
