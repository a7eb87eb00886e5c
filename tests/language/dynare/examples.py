"""A small model to add statements to, and ways to read the result."""

import numpy as np

from ssm_jax.language.dynare import read_dynare
from ssm_jax.language.evaluate import evaluate
from ssm_jax.language.tree import Name, rewrite

# Five lines, so that what a test adds starts in line 6.
MODEL = """var x y; varexo e u;
parameters rho a b;
rho = 0.5; a = 2;
model; x = rho*x(-1) + e; y = a*exp(x) + u; end;
varobs y;
"""


def described(added="", folder=None, **options):
    return read_dynare(MODEL + added, folder and folder / "model.mod", **options)


def residual(equation, parameters=(), **paths):
    """Left minus right, where each variable is given as a mapping from its shift to its value."""
    values = dict(parameters)
    values |= {f"{name}@{shift}": x for name, path in paths.items() for shift, x in path.items()}

    def dated(node):
        is_dated = isinstance(node, Name) and node.name in paths
        return Name(f"{node.name}@{node.shift}") if is_dated else node

    left, right = (evaluate(rewrite(s, dated), values) for s in (equation.left, equation.right))
    return left - right


def unit_responses(model, periods):
    """An array by period, state and shock."""
    system = model.system()
    transition, loading = np.asarray(system.transition), np.asarray(system.shock_loading)
    return np.array([np.linalg.matrix_power(transition, t) @ loading for t in range(periods)])
