"""How large a model's text may be. Each limit lies well above what published models need."""

from ssm_jax.language.tree import Expression, Place, children

MAX_FILE_BYTES = 2_000_000
# All the text that loops, substitutions and includes write, taken together.
MAX_EXPANDED_CHARACTERS = 2_000_000
# All the passes of all the loops, taken together.
MAX_LOOP_PASSES = 50_000
MAX_INCLUDES = 200
# Of operations in an expression, and of loops, conditions, substitutions and includes.
MAX_NESTING = 100
# The longest lead or lag, in periods.
MAX_SHIFT = 500
# Variables, with one more for each further period of lead or lag. The matrices are dense.
MAX_STATES = 2_000
# Numbers, names and operations in the equations, once every abbreviation is written out.
MAX_NODES = 500_000

TOO_DEEP = f"This is nested more than {MAX_NESTING} levels deep, which is the limit."
TOO_LARGE = f"Written out, the equations pass the limit of {MAX_NODES:,} terms."


def check_size(expression: Expression, place: Place) -> int:
    """Count the nodes of an expression, refusing one that is too large or deep to recurse on."""
    count = 0
    pending = [(expression, 0)]
    while pending:
        node, depth = pending.pop()
        count += 1
        if depth > MAX_NESTING:
            raise place.error(TOO_DEEP)
        if count > MAX_NODES:
            raise place.error(TOO_LARGE)
        pending.extend((child, depth + 1) for child in children(node))
    return count
