"""Where each component lies in the state, and what the parameters are called."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ssm_jax.errors import ModelError, did_you_mean
from ssm_jax.model.components.terms import (
    Component,
    Noise,
    Parameter,
    Process,
    Regressor,
    Term,
    checked_name,
    lagged_name,
)


class Placed(NamedTuple):
    """A process with the lags that the series need, and the series whose scale it takes."""

    process: Process
    lags: int
    unit: str | None

    @property
    def states(self) -> tuple[str, ...]:
        lags = (lagged_name(self.process.name, lag + 1) for lag in range(self.lags))
        return (*self.process.states, *lags)


class Layout(NamedTuple):
    series: tuple[str, ...]
    terms: tuple[tuple[str, Term], ...]
    processes: dict[str, Placed]
    states: tuple[str, ...]
    regressors: tuple[str, ...]


def lay_out(equations: Mapping[str, Component], unscaled: Collection[str]) -> Layout:
    """Check the equations, and give each process one block of states however often it is used."""
    if not isinstance(equations, Mapping) or not equations:
        raise ModelError("Give the equations as a dictionary: {'gdp': trend + cycle, ...}.")
    for series, component in equations.items():
        if not isinstance(component, Component):
            raise ModelError(f"{series!r} must be a sum of components, not {component!r}.")
    terms = tuple((checked_name(s), term) for s, sum_ in equations.items() for term in sum_._terms)
    sources = dict.fromkeys(term.source for _, term in terms)
    processes = [source for source in sources if isinstance(source, Process)]
    if not processes:
        raise ModelError("The model needs at least one unobserved component, a `constant` say.")
    regressors = tuple(source.name for source in sources if isinstance(source, Regressor))
    placed = [_placed(process, terms, unscaled) for process in processes]
    states = tuple(state for each in placed for state in each.states)
    _refuse_repeats(
        [*equations, *regressors, *states],
        "names two things. Series, regressors and components each need a name of their own; to "
        "share a component, make it once and use it in each series.",
    )
    _refuse_repeats(
        (shock for process in processes for shock in process.shocks),
        "would name two shocks. Rename one of their components.",
    )
    by_name = {each.process.name: each for each in placed}
    for name in unscaled:
        if name not in by_name:
            raise ModelError(
                f"`unscaled` names no component {name!r}.{did_you_mean(name, by_name)}"
            )
    return Layout(tuple(equations), terms, by_name, states, regressors)


def parameters(layout: Layout) -> dict[str, Parameter]:
    """The parameters that can be estimated: the processes', then those of the series."""
    named = [item for each in layout.processes.values() for item in each.process.parameters.items()]
    for series, term in layout.terms:
        if isinstance(term.source, Noise):
            named.append((parameter_name(series, term), Parameter(term.source.std, lower=0.0)))
        elif term.estimated:
            start: Any = np.array(term.estimated) if term.estimated[1:] else term.estimated[0]
            named.append((parameter_name(series, term), Parameter(start)))
    _refuse_repeats(
        [*(name for name, _ in named), *map(scale_name, layout.series)],
        "would name two parameters. A series takes one `noise`, and one `loading` (with all its "
        "lags) on each component.",
    )
    return dict(named)


def parameter_name(series: str, term: Term) -> str:
    is_noise = isinstance(term.source, Noise)
    return f"std_noise_{series}" if is_noise else f"{series}_on_{term.source.name}"


def scale_name(series: str) -> str:
    return f"scale_{series}"


def _placed(process: Process, terms: Iterable[tuple[str, Term]], unscaled: Collection) -> Placed:
    uses = [(series, term) for series, term in terms if term.source is process]
    # The first fixed loading sets the units in which the component is read.
    unit, _ = min(uses, key=lambda use: bool(use[1].estimated))
    lags = max(term.lags[-1] for _, term in uses)
    return Placed(process, lags, None if process.name in unscaled else unit)


def _refuse_repeats(names: Iterable[str], problem: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ModelError(f"{repeated[0]!r} {problem}")
