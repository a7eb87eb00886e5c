"""The path around which a model is expanded: a steady state, or balanced growth."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import jax.numpy as jnp
from jaxtyping import Array, Float

from ssm_jax._compiling import jit
from ssm_jax.language.compile.expansion import Expansion, chain, expander, residual
from ssm_jax.language.compile.tape import Sparse, vectorize, vectorize_matrices
from ssm_jax.language.compile.terms import ONE, ZERO, Term, apply, total
from ssm_jax.language.tree import Assignment, Call, Description, Equation, Expression, Name, Steady
from ssm_jax.solve.newton import Residuals, find_root

_RELATIVE_TOLERANCE = 1e-8
# Closed forms may be written with rounded numbers. Dynare allows them this much.
_ROUNDING_TOLERANCE = 1e-5
_TINY = 1e-300


@dataclass(frozen=True, kw_only=True)
class Path:
    """Each variable stands at `level + t * growth` in period t; a log variable's log does.

    All are formulas in `inputs`: the parameters, then whatever Newton's method is to find.
    """

    inputs: Sequence[Term]
    parameters: Mapping[str, Term]
    logs: frozenset[str]
    level: Mapping[str, Term]
    growth: Mapping[str, Term]
    # What the file says of variables that have no `level`.
    guesses: Mapping[str, Term] = field(default_factory=dict)
    tolerance: float = _TINY
    # One if the search came to rest, else zero.
    settled: Term = ONE
    # From the parameters' values to those of all the inputs.
    solve: Callable[[Float[Array, " parameter"]], Float[Array, " input"]] = lambda values: values

    def at(self, name: str, period: int) -> Term:
        """A variable's position in the system's units. Shocks stay at zero."""
        return self.level.get(name, ZERO) + self.growth.get(name, ZERO) * period

    def anchor(self, name: str, period: int) -> Term:
        return self.guesses.get(name) or self.at(name, period)

    def expander(
        self, period: int = 0, *, static: bool = False
    ) -> Callable[[Expression], Expansion]:
        """Expands around the path. If `static`, a steady-state value moves with its variable."""

        def lookup(use: Name) -> Expansion:
            if use.name in self.parameters:
                return Expansion(self.parameters[use.name])
            value = self.at(use.name, period + use.shift)
            if use.name in self.logs:
                value = apply("exp", value)
            return Expansion(
                value, {(use.name, use.shift): value if use.name in self.logs else ONE}
            )

        return expander(lookup, None if static else lambda use: Expansion(lookup(use).value))


def all_equations(model: Description) -> list[Equation]:
    """Every equation that must hold on the path, steady-state versions included."""
    dynamic = (*model.equations, *model.measurement_equations)
    return [*dynamic, *(equation.steady for equation in dynamic if equation.steady)]


def misses(path: Path, equations: Sequence[Equation]) -> list[Term]:
    """How far each equation is from holding all along the path, in tolerances: 1 just passes.

    A last entry fails if the search never came to rest.
    """
    expand, missed = path.expander(), []
    for equation in equations:
        value, slopes = expansion = expand(residual(equation))
        change = total(slope * path.growth.get(name, ZERO) for (name, _), slope in slopes.items())
        size = _size(path, expansion, expand(equation.left).value)
        allowed = size * _RELATIVE_TOLERANCE + path.tolerance
        missed.append((apply("abs", value) + apply("abs", change)) / allowed)
    return [*missed, (ONE - path.settled) * 2]


def origin(model: Description, inputs: Mapping[str, Term]) -> Path:
    """Every variable at zero, which is all that a linear model's solution needs."""
    parameters, closed, guesses = _run_assignments(model, inputs, ZERO)
    return Path(
        inputs=list(inputs.values()),
        parameters=parameters,
        logs=frozenset(),
        level={},
        growth={},
        guesses=guesses | closed,
    )


def steady_path(
    model: Description, inputs: Mapping[str, Term], *, linear: bool, grows: bool
) -> Path:
    """Closed forms where the model has them, and Newton's method for the other variables.

    In a linear model closed forms only start the search, and so anchor its unit roots.
    """
    variables = (*model.variables, *model.measurement_variables)
    logs = frozenset(variables) if model.loglinear else model.log_variables
    # Where no guess is given Dynare starts from zero, and IRIS from one.
    default = ZERO if linear or model.linear is not None else ONE
    parameters, closed, guesses = _run_assignments(model, inputs, default)

    def in_system_units(name: str) -> Term:
        value = closed.get(name) or guesses.get(name, ONE if name in logs else default)
        return apply("log", value) if name in logs else value

    start = {name: in_system_units(name) for name in variables}
    level = {name: Term() for name in variables if linear or name not in closed}
    growth = {name: Term() for name in level if grows}
    given = list(inputs.values())
    path = Path(
        inputs=[*given, *level.values(), *growth.values()],
        parameters=parameters,
        logs=logs,
        level=start | level,
        growth=growth,
        tolerance=_ROUNDING_TOLERANCE if len(level) < len(variables) else _TINY,
    )
    if not level:
        return path
    guess = vectorize(given, [*(start[name] for name in level), *(ZERO for _ in growth)])
    equations = _static_equations(model, path, list(level))

    @jit
    def solve(values: Array) -> Array:
        root, settled = find_root(equations, values, guess(values), linear=linear)
        return jnp.concatenate([values, root, settled[None]])

    settled = Term()
    return replace(path, inputs=[*path.inputs, settled], settled=settled, solve=solve)


def _run_assignments(
    model: Description, inputs: Mapping[str, Term], default: Term
) -> tuple[dict[str, Term], dict[str, Term], dict[str, Term]]:
    """The parameters as the closed forms leave them, those forms, and the guesses."""

    def run(assignments: Sequence[Assignment], known: Mapping[str, Term]) -> dict[str, Term]:
        assigned: dict[str, Term] = {}

        def lookup(use: Name) -> Expansion:
            unset = default if use.name in model.variables else ZERO
            return Expansion(assigned.get(use.name) or known.get(use.name, unset))

        for assignment in assignments:
            assigned[assignment.name] = expander(lookup)(assignment.value).value
        return assigned

    guesses = run(model.guesses, inputs)
    closed = run(model.steady_state, {**guesses, **inputs})
    return {name: closed.get(name, term) for name, term in inputs.items()}, closed, guesses


def _static_equations(
    model: Description, path: Path, unknown: Sequence[str]
) -> Callable[[Array, Array], Residuals]:
    """The equations on the path: in one period, or in two if growth is to be found as well."""
    equations = [e.steady or e for e in (*model.equations, *model.measurement_equations)]
    column = {name: j for j, name in enumerate(unknown)}
    values: list[Term] = []
    sizes, parts = [], defaultdict(list)
    for period in range(2 if path.growth else 1):
        expand = path.expander(period, static=True)
        for equation in equations:
            difference = residual(equation)
            # Unscaled, an equation in growing variables is best met by shrinking them to nothing.
            scale = _scale(difference, path, expand) if path.growth else Expansion(ONE)
            expansion = chain("/", expand(difference), scale)
            for (name, shift), slope in expansion.slopes.items():
                if name in column:
                    parts[len(values), column[name]].append(slope)
                if name in path.growth:
                    parts[len(values), len(column) + column[name]].append(slope * (period + shift))
            values.append(expansion.value)
            sizes.append(_size(path, expansion, expand(equation.left).value / scale.value))
    shape = len(values), len(column) + len(path.growth)
    jacobian = {entry: total(terms) for entry, terms in parts.items()}
    evaluate = vectorize_matrices(path.inputs, values, Sparse(shape, jacobian), sizes)
    return lambda given, x: Residuals(*evaluate(jnp.concatenate([given, x])))


def _size(path: Path, expansion: Expansion, left: Term) -> Term:
    """How large an equation's terms are, against which its residual counts as small or not."""
    sizes = [apply("abs", left)]
    for (name, _), slope in expansion.slopes.items():
        if name in path.level:
            steepness = apply("abs", slope)
            # A variable that rests at zero still counts for something.
            floor = steepness if name in path.logs else apply("min", steepness, 1.0)
            sizes.append(steepness * apply("abs", path.at(name, 0)) + floor)
    return total(sizes)


def _scale(
    expression: Expression, path: Path, expand: Callable[[Expression], Expansion]
) -> Expansion:
    """A positive quantity that grows as fast as the expression does under balanced growth."""
    match expression:
        case Name(name) if name in path.logs:
            return expand(expression)
        case Call("exp"):
            return expand(expression)
        case Steady(argument):
            return _scale(argument, path, expand)
        case Call("+" | "neg", arguments):
            moving = [a for a in arguments if expand(a).value.value != 0]
            return _scale(moving[0], path, expand) if moving else Expansion(ONE)
        case Call("*" | "/" | "sqrt" | "cbrt" as function, arguments):
            return chain(function, *[_scale(a, path, expand) for a in arguments])
        case Call("^", (base, exponent)):
            return chain("^", _scale(base, path, expand), expand(exponent))
    return Expansion(ONE)
