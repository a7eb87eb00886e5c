"""Where MATLAB statements begin and end."""

import re
from collections.abc import Iterator

from ssm_jax.language.source import Source

_TOKEN = re.compile(
    r"""(?P<block> ^[ \t]*%\{[ \t]*\n (?s:.*?) (?: ^[ \t]*%\}[ \t]*$ | \Z ) )
    | (?P<comment> (?:%|//).* | /\*(?s:.*?)(?:\*/|\Z) )
    | (?P<space> [ \t]+ | \.\.\..*\n? )
    | (?P<value> "[^"\n]*" | (?<![\w)\]}.'])'(?:[^'\n]|'')*+' | (?:\w|\.(?!\.\.|[*/^]))+ )
    | (?P<mark> (?s:.) )""",
    re.MULTILINE | re.VERBOSE,
)
# In brackets, `a -b` holds two elements and `a - b` one.
_STARTS_ELEMENT = re.compile(r"""[\w("'\[]|\.\d|[-+~](?![\s=])""")


def matlab_line(source: Source, start: int) -> tuple[list[Source], int]:
    """The statements of the line that begins at `start`, and where that line ends.

    A line goes on past "..." and inside square brackets. Comments are dropped, and the elements
    and rows of a matrix come parted by "," and ";".
    """
    statements: list[Source] = []
    words: list[str] = []
    brackets: list[str] = []
    first, end, after_value = start, start, False

    def close() -> None:
        if text := "".join(words).strip():
            statements.append(Source.at(text, source.place(first)))
        words.clear()

    for token in _TOKEN.finditer(source.text, start):
        word, end = token[0], token.end()
        in_matrix = brackets[-1:] in (["["], ["{"])
        if not words:
            first = token.start()
        if token.lastgroup in ("block", "comment", "space"):
            parts = in_matrix and after_value and _STARTS_ELEMENT.match(source.text, end)
            words += ["," if parts else " "] if words else []
            continue
        if word == "\n" and not in_matrix:
            break
        if word in (";", ",") and not brackets:
            close()
        else:
            words.append(";" if word == "\n" else word)
        if word in ("(", "[", "{"):
            brackets.append(word)
        elif word in (")", "]", "}") and brackets:
            brackets.pop()
        after_value = token.lastgroup == "value" or word in (")", "]", "}", "'")
    close()
    return statements, end


def matlab_statements(source: Source) -> Iterator[Source]:
    position = 0
    while position < len(source):
        statements, position = matlab_line(source, position)
        yield from statements
