"""The grammars that lie beside this file."""

from functools import cache
from importlib.resources import files

from lark import Lark


@cache
def grammar(name: str) -> str:
    return files(__package__).joinpath(f"{name}.lark").read_text(encoding="utf-8")


@cache
def own_parser(name: str, *starts: str) -> Lark:
    """A parser for a grammar that does not build on the expressions of equations."""
    return Lark(grammar(name), start=list(starts), parser="lalr")
