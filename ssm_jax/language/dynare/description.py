"""Choose the point of a file's run at which the model is taken, and describe it there."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from ssm_jax.errors import DataError, ModelError
from ssm_jax.language.dynare import estimation, options
from ssm_jax.language.dynare.declarations import Declarations
from ssm_jax.language.dynare.equations import ModelBlock, replaced, substituted
from ssm_jax.language.dynare.estimated import SUPPORTED_SHAPES, Estimated
from ssm_jax.language.dynare.files import existing_file
from ssm_jax.language.dynare.run import Run
from ssm_jax.language.dynare.shocks import Pair
from ssm_jax.language.dynare.state import State
from ssm_jax.language.dynare.workspace import Unknown
from ssm_jax.language.source import Source
from ssm_jax.language.tree import (
    TIME,
    Assignment,
    Call,
    Description,
    Expression,
    Name,
    Number,
    Place,
    names,
)


def describe(run: Run, path: Path | None, order: int | None) -> Description:
    declared, file = run.declared, str(path or "<text>")
    if not run.model_rows:
        raise Place(file).error("There is no model block, or it is empty.")
    if path and (found := existing_file(path.parent, f"{path.stem}_steadystate.m")):
        raise Place(str(found)).error(
            "A steady state written in MATLAB is not supported. "
            "Move it to a steady_state_model block, or give guesses in initval."
        )
    block = ModelBlock(run.model_rows, declared)
    equations = [*block.equations, *(e.steady for e in block.equations if e.steady)]
    sides = [side for equation in equations for side in (equation.left, equation.right)]
    used = _names_in([*sides, *(assignment.value for assignment in run.steady_state)])
    state, notes = _chosen_state(run, used, order)
    used |= _names_in(state.observation_trends.values())

    variables = (*declared.of_kind("var"), *block.expectations)
    shocks = declared.of_kind("varexo", "varexo_det")
    observables = tuple(dict.fromkeys(declared.observed))
    errors, correlations, moments = _moments(state, declared)
    renamed = _renamed(moments, declared, used | {r.names[0] for r in state.estimated.values()})
    notes += [
        f"{declared.places[old]}: The file's parameter {old} is called {new}, "
        f"because {old} is a moment of the shocks."
        for old, new in renamed.items()
    ]
    calibrated = {
        renamed.get(name, name): math.nan if isinstance(value, Unknown) else value
        for name, value in state.parameters.items()
    } | moments

    # A shock is a deviation from its steady value.
    levels = {shock: state.levels.get(shock, 0.0) for shock in shocks}
    new_names: dict[str, Expression] = {old: Name(new) for old, new in renamed.items()}
    in_equations = new_names | {s: Call("+", (Name(s), Number(x))) for s, x in levels.items() if x}
    in_steady_state = new_names | {shock: Number(level) for shock, level in levels.items()}
    # Dynare counts periods from the first row of the data file, not of the sample.
    time = Call("+", (Name(TIME), Number(options.whole_number(state.options, "first_obs", 1) - 1)))
    loglinear = options.whole_number(state.options, "loglinear")
    logdata = options.whole_number(state.options, "logdata")

    description = Description(
        name=path.stem if path else "model",
        file=file,
        variables=variables,
        shocks=shocks,
        parameters=calibrated,
        descriptions={renamed.get(n, n): text for n, text in declared.descriptions.items()},
        log_variables=frozenset(variables if loglinear and not logdata else ()),
        loglinear=bool(loglinear and logdata),
        equations=tuple(substituted(equation, in_equations) for equation in block.equations),
        linear=run.linear,
        steady_state=(
            *(
                Assignment(renamed.get(a.name, a.name), replaced(a.value, in_steady_state), a.place)
                for a in run.steady_state
            ),
            *_fixed_covariances(state).values(),
        ),
        guesses=tuple(
            Assignment(name, Number(level), declared.places[name])
            for name, level in state.levels.items()
            if name not in levels
        ),
        correlations=tuple(correlations),
        observables=observables,
        measurement_errors=errors,
        observation_trends={
            _observed(name, declared, "a trend"): Call("*", (replaced(slope, new_names), time))
            for name, slope in state.observation_trends.items()
        },
        lik_init=2 if options.whole_number(state.options, "lik_init") == 2 else None,
        presample=options.whole_number(state.options, "presample"),
        prefilter=bool(options.whole_number(state.options, "prefilter")),
        own_data=estimation.own_data(state, path and path.absolute().parent, observables),
        refusals=(*state.refusals, *options.refusals(state.options, of_prior=False)),
        skipped=(*_skipped(run, state), *notes),
    )
    return _with_estimation(description, state, declared, renamed, path)


def _chosen_state(run: Run, used: set[str], order: int | None) -> tuple[State, list[str]]:
    """What the first estimation sees or, without one, what the file leaves.

    If MATLAB or a higher order rules that out, the last earlier state that a command solved.
    """
    first = next((s for s in run.states if s.command == "estimation"), run.states[-1])
    wanted = [state for state in run.states if state.position <= first.position]
    derived = _set_before_use(run.steady_state)

    def obstacle(state: State) -> str | None:
        given = state.options.get("order")
        is_higher = given and given.whole_number() != 1 and not (order or run.linear)
        if given and is_higher and state.command != "estimation":
            return (
                f"{given.place}: {given} is not supported: models are solved to first order. "
                "Read the file with order=1 to accept that."
            )
        needed = (used | _names_in(state.observation_trends.values())) - derived
        needed -= {row.names[0] for row in state.estimated.values()}
        unknown = state.first_unknown(needed)
        return unknown and str(unknown)

    state = next((state for state in reversed(wanted) if not obstacle(state)), None)
    if state is None:
        raise ModelError(obstacle(wanted[0]))
    notes = []
    if state is not first and state.statement:
        reason = obstacle(first) or ""
        notes.append(
            f"{reason} The model is the one solved in line {state.statement.place().line}."
        )
        if first.command:
            state.refusals.append(reason)
    given = state.options.get("order")
    if given and given.whole_number() != 1 and not run.linear:
        (notes if order else state.refusals).append(
            f"{given.place}: {given} is not supported: models are solved to first order."
        )
    return state, notes


def _set_before_use(assignments: Iterable[Assignment]) -> set[str]:
    used: set[str] = set()
    first_set = set()
    for assignment in assignments:
        used |= _names_in([assignment.value])
        if assignment.name not in used:
            first_set.add(assignment.name)
    return first_set


def _moments(
    state: State, declared: Declarations
) -> tuple[tuple[str, ...], list[tuple[str, str]], dict[str, float]]:
    """The variables with measurement errors, the correlated pairs, and their parameters."""
    stated, rows = state.moments, [row for row in state.estimated.values() if row.kind]
    pairs = {frozenset(r.names): (r.names[0], r.names[1]) for r in rows if r.kind == "corr"}
    pairs |= {key: comovement.names for key, comovement in stated.pairs.items()}
    random = [*stated.stds, *(row.names[0] for row in rows), *(n for p in pairs for n in p)]
    noisy = {
        _observed(name, declared, "a measurement error")
        for name in random
        if declared.kinds[name] == "var"
    }
    errors = tuple(name for name in dict.fromkeys(declared.observed) if name in noisy)
    owners = (*declared.of_kind("varexo", "varexo_det"), *errors)
    values = {f"std_{name}": stated.stds.get(name, 0.0) for name in owners}
    following = _fixed_covariances(state)
    for key, pair in pairs.items():
        value = math.nan if key in following else stated.correlation(key)
        values[_correlation_name(pair)] = value
    return errors, list(pairs.values()), values


def _fixed_covariances(state: State) -> dict[Pair, Assignment]:
    """Correlations that must follow an estimated standard deviation to keep a stated covariance."""
    assignments = {}
    for key, stated in state.moments.pairs.items():
        is_fixed = stated.correlation is None and stated.covariance and key not in state.estimated
        if is_fixed and any(frozenset([name]) in state.estimated for name in key):
            scale = Call("*", tuple(Name(f"std_{name}") for name in stated.names))
            ratio = Call("/", (Number(stated.covariance), scale))
            assignments[key] = Assignment(_correlation_name(stated.names), ratio, stated.place)
    return assignments


def _correlation_name(pair: tuple[str, str]) -> str:
    return "corr_{}_{}".format(*pair)


def _observed(name: str, declared: Declarations, what: str) -> str:
    if name not in declared.observed:
        raise declared.places[name].error(f"{name} has {what}, but varobs does not list it.")
    return name


def _renamed(moments: Iterable[str], declared: Declarations, used: set[str]) -> dict[str, str]:
    """New names for the file's own parameters that are called like `std_X` or `corr_X_Y`."""
    renamed = {}
    for name in filter(declared.kinds.__contains__, moments):
        if declared.kinds[name] != "parameters":
            raise declared.places[name].error(
                f"The name {name} is kept for a moment of the shocks."
            )
        if name in used:
            renamed[name] = name + "_"
            while renamed[name] in declared.kinds:
                renamed[name] += "_"
    return renamed


def _with_estimation(
    description: Description,
    state: State,
    declared: Declarations,
    renamed: Mapping[str, str],
    path: Path | None,
) -> Description:
    pairs = {frozenset(pair): pair for pair in description.correlations}

    def parameter(row: Estimated) -> str:
        if row.kind == "corr":
            return _correlation_name(pairs[frozenset(row.names)])
        return f"std_{row.names[0]}" if row.kind else renamed.get(row.names[0], row.names[0])

    rows = {parameter(row): row for row in state.estimated.values()}
    refusals = list(estimation.estimation_refusals(state, path))
    starts = estimation.starting_values(rows, description.parameters, state.use_calibration)
    if rows and (option := state.options.get("mode_file")) and option.text:
        try:
            starts |= estimation.read_mode_file(option, path and path.parent, rows, declared)
        except DataError as error:
            refusals.append(str(error))

    # The calibration stands, unless the estimation is the first command to use the model.
    lacking = {name for name, value in description.parameters.items() if math.isnan(value)}
    lacking |= {f"std_{name}" for name in declared.kinds if name not in state.moments.stds}
    only_estimated = state.command == "estimation" and not state.calibration_used
    values = {name: start for name, start in starts.items() if only_estimated or name in lacking}
    return replace(
        description,
        parameters={**description.parameters, **values},
        priors={name: row.prior() for name, row in rows.items() if row.shape in SUPPORTED_SHAPES},
        starts=starts,
        estimation_refusals=tuple(refusals),
    )


def _skipped(run: Run, state: State) -> Iterator[str]:
    for position, step in enumerate(run.steps):
        is_used = position == state.position and state.command == "estimation"
        if position > state.position and step.changes_state:
            yield f"{_listed(step.source)} (it follows the {state.command} that sets the model)"
        elif not step.changes_state and not is_used:
            yield _listed(step.source)


def _listed(source: Source) -> str:
    text, place = " ".join(source.text.split()), source.place()
    return f"{Place(place.file, place.line)}: {text if len(text) <= 80 else text[:77] + '...'}"


def _names_in(expressions: Iterable[Expression]) -> set[str]:
    return {name.name for expression in expressions for name in names(expression)}
