"""Shocks or series, gathered under names of the user's choosing."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float

from ssm_jax.analyze.readout import chosen
from ssm_jax.errors import ModelError

Groups = Mapping[str, str | Sequence[str]] | None


def grouped(
    groups: Groups, members: Sequence[str], kind: str, reserved: Sequence[str] = ()
) -> tuple[list[str], Float[np.ndarray, "member source"]]:
    """The groups, then each member that is in none; and a matrix of who belongs where."""
    if not isinstance(groups, Mapping | None):
        raise ModelError(f"`groups` maps each group's name to its {kind}s; it is {groups!r}.")
    homes: dict[str, str] = {}
    for group, names in (groups or {}).items():
        for name in chosen(names, (), members, kind):
            if homes.setdefault(name, group) != group:
                raise ModelError(f"{name!r} is in two groups, {homes[name]!r} and {group!r}.")
    sources = [*(groups or ()), *(name for name in members if name not in homes)]
    for name in sources:
        if [*sources, *reserved].count(name) > 1:
            raise ModelError(f"Two sources would be called {name!r}. Use a group of another name.")
    places = [sources.index(homes.get(name, name)) for name in members]
    return sources, np.eye(len(sources))[places]
