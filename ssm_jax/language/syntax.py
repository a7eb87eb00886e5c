"""Parsing that the dialects share: expressions, and the wording of what is wrong with them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

from lark import Lark, Token, UnexpectedCharacters, UnexpectedToken, v_args
from lark.exceptions import VisitError
from lark.visitors import Transformer_NonRecursive

from ssm_jax.errors import ModelError, did_you_mean
from ssm_jax.language.evaluate import evaluate
from ssm_jax.language.limits import MAX_NESTING, MAX_SHIFT, TOO_DEEP, check_size
from ssm_jax.language.source import Source
from ssm_jax.language.tree import Call, Expression, Name, Number, Place

# One level of nesting leaves a few symbols on the parser's stack.
_MAX_STACK = 8 * MAX_NESTING
_OPERATOR_TOKENS = frozenset({"OR", "AND", "COMPARE", "SIGN", "TIMES", "POWER"})
_SPELLINGS = {"||": "or", "|": "or", "&&": "and", "&": "and", "~=": "!="}
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_LOOKALIKES = {"−": "-", "–": "-", "—": "-", "×": "*", "·": "*", "∗": "*", "÷": "/"}


@cache
def parser(grammar: str = "", start: str | tuple[str, ...] = "expression") -> Lark:
    """A parser for `grammar`, which may use and extend the rules of expression.lark."""
    shared = files(__package__).joinpath("expression.lark").read_text(encoding="utf-8")
    starts = [start] if isinstance(start, str) else list(start)
    return Lark(f"{shared}\n{grammar}", start=starts, parser="lalr")


@v_args(inline=True)
class ExpressionBuilder(Transformer_NonRecursive):
    """Turns the rules of expression.lark into `Expression`s. `x(-1)` becomes a `Call`."""

    def __init__(self, source: Source) -> None:
        super().__init__(visit_tokens=False)
        self.source = source

    def place(self, token: Token) -> Place:
        return self.source.place(token.start_pos or 0)

    def expression(self, tree: Expression) -> Expression:
        check_size(tree, tree.place if isinstance(tree, Call) else self.source.place())
        return tree

    def number(self, token: Token) -> Number:
        value = float(token.lower().replace("d", "e"))
        if math.isinf(value):
            raise self.place(token).error(f"The number {quoted(token)} is too large.")
        return Number(value)

    def name(self, token: Token) -> Name:
        return Name(str(token), 0, self.place(token))

    def call(self, token: Token, *arguments: Expression) -> Call:
        return Call(str(token), arguments, self.place(token))

    def prefixed(self, operator: Token, operand: Expression) -> Expression:
        if operator == "+":
            return operand
        if operator == "-" and isinstance(operand, Number):
            return Number(-operand.value)
        return Call("neg" if operator == "-" else "not", (operand,), self.place(operator))

    def sum(self, first: Expression, *rest: Any) -> Call:
        terms = [self.prefixed(sign, term) for sign, term in _pairs(rest)]
        return Call("+", (first, *terms), self.place(rest[0]))

    def product(self, first: Expression, *rest: Any) -> Expression:
        place = self.place(rest[0])
        factors = [first]
        for operator, factor in _pairs(rest):
            if operator.endswith("*"):
                factors.append(factor)
            else:
                factors = [Call("/", (_multiplied(factors, place), factor), self.place(operator))]
        return _multiplied(factors, place)

    def signed_exponent(self, sign: Token, exponent: Any) -> tuple[Expression]:
        # The tuple tells `power` that no brackets enclose the sign.
        return (self.prefixed(sign, exponent[0] if isinstance(exponent, tuple) else exponent),)

    def power(self, base: Expression, *rest: Any) -> Expression:
        for operator, exponent in _pairs(rest):
            if isinstance(exponent, tuple):
                if operator is not rest[-2]:
                    raise self.place(operator).error("a^-b^c has two readings. Add brackets.")
                (exponent,) = exponent
            base = Call("^", (base, exponent), self.place(operator))
        return base

    def comparison(self, left: Expression, *rest: Any) -> Expression:
        for operator, right in _pairs(rest):
            function = _SPELLINGS.get(operator, str(operator))
            left = Call(function, (left, right), self.place(operator))
        return left

    conjunction = disjunction = comparison


def _pairs(items: tuple[Any, ...]) -> Iterable[tuple[Token, Any]]:
    return zip(items[::2], items[1::2], strict=True)


def _multiplied(factors: list[Expression], place: Place) -> Expression:
    return Call("*", tuple(factors), place) if len(factors) > 1 else factors[0]


def parse(
    lark: Lark,
    source: Source,
    builder: type[ExpressionBuilder] | ExpressionBuilder = ExpressionBuilder,
    *,
    start: str | None = None,
) -> Any:
    """What `builder` makes of `source`; a `ModelError` with the place if it cannot be read."""
    state = lark.parse_interactive(source.text, start=start)
    tokens: list[Token] = []
    try:
        for token in state.iter_parse():
            tokens.append(token)
            if len(state.parser_state.state_stack) > _MAX_STACK:
                raise source.place(token.start_pos or 0).error(TOO_DEEP)
        tree = state.feed_eof()
    except UnexpectedCharacters as error:
        raise bad_character(source, error.pos_in_stream or 0) from None
    except UnexpectedToken as error:
        before = [token for token in tokens if token is not error.token]
        raise _bad_token(lark, source, error, before) from None
    try:
        return (builder(source) if isinstance(builder, type) else builder).transform(tree)
    except VisitError as error:
        raise error.orig_exc from None


def parse_expression(source: Source) -> Expression:
    return parse(parser(), source)


def bad_character(source: Source, offset: int) -> ModelError:
    character = source.text[offset]
    name = "" if character.isascii() else f" ({unicodedata.name(character, 'unnamed').lower()})"
    hint = f" Did you mean {_LOOKALIKES[character]!r}?" if character in _LOOKALIKES else ""
    return source.place(offset).error(f"The character {character!r}{name} cannot stand here.{hint}")


def _bad_token(
    lark: Lark, source: Source, error: UnexpectedToken, before: list[Token]
) -> ModelError:
    token = error.token
    ended = token.type == "$END"
    offset = len(source.text.rstrip()) if ended else token.start_pos or 0
    place = source.place(offset)
    problem = "The text ends too soon." if ended else f"{quoted(token)} cannot stand here."
    after_value = bool(before) and "NUMBER" not in error.expected and _ends_a_value(before[-1])
    unclosed = _unclosed(before)

    if after_value and _OPERATOR_TOKENS & error.expected and re.match(r"[\w(]|\.\d", token):
        on_new_line = "\n" in source.text[before[-1].end_pos : offset]
        missing = "';' or an operator" if on_new_line else "an operator"
        return place.error(f"{problem} Is {missing} missing after {quoted(before[-1])}?")
    if after_value and unclosed and (ended or token in (";", "=", *_BRACKETS.values())):
        opened = source.place(unclosed[-1].start_pos or 0)
        return place.error(
            f"{problem} The '{unclosed[-1]}' in line {opened.line}, column {opened.column} "
            "is not closed."
        )
    if token in _BRACKETS.values() and not unclosed:
        return place.error(f"{problem} It closes no bracket.")
    if token == "*" and before and before[-1] == "*":
        return place.error(f"{problem} A power is written with '^'.")
    if token == "=" and "=" in before[-200:] and after_value:
        return place.error(f"{problem} Is a ';' missing before it?")
    return place.error(problem + _expectation(lark, error.expected))


def _ends_a_value(token: Token) -> bool:
    return token.type in ("NAME", "NUMBER") or token in _BRACKETS.values()


def _unclosed(tokens: list[Token]) -> list[Token]:
    opened = []
    for token in tokens:
        if token in _BRACKETS:
            opened.append(token)
        elif opened and token == _BRACKETS[opened[-1]]:
            opened.pop()
    return opened


def _expectation(lark: Lark, expected: set[str]) -> str:
    if {"NUMBER", "NAME"} <= expected:
        return " Expected a number, a name or '('."
    wanted = {
        repr(terminal.pattern.value)
        if terminal.pattern.type == "str"
        else f"a {terminal.name}".lower()
        for terminal in lark.terminals
        if terminal.name in expected - _OPERATOR_TOKENS
    }
    return f" Expected {' or '.join(sorted(wanted))}." if 0 < len(wanted) <= 4 else ""


def quoted(text: str) -> str:
    """A user's text, on one line and short enough for a message."""
    words = " ".join(text.split())
    return repr(words if len(words) <= 60 else words[:57] + "...")


def shift_of(expression: Expression, place: Place) -> int:
    """The lead or lag that a constant expression gives."""
    return checked_shift(evaluate(expression, {}), place)


def checked_shift(periods: float, place: Place) -> int:
    if abs(periods) > MAX_SHIFT:
        raise place.error(f"A lead or lag of {abs(periods):g} passes the limit of {MAX_SHIFT}.")
    if not float(periods).is_integer():
        raise place.error(f"A lead or lag must be a whole number, not {periods:g}.")
    return int(periods)


def unknown_name(name: Name, known: Iterable[str]) -> ModelError:
    return name.place.error(f"{quoted(name.name)} is not declared.{did_you_mean(name.name, known)}")
