"""Labels, comments and Markdown: the parts of an IRIS file that are not code."""

import re
from collections.abc import Callable, Iterator

from ssm_jax.language.source import Source

LABEL = r""""[^"\n]*"|'(?:[^'\n]|'')*'"""

# "#" also serves in the sign "=#", in "min#(" and as a loop's name, "?#".
_COMMENT = re.compile(
    rf"(?P<label>{LABEL})|(?P<open>[%#]\{{)|\.\.\.[^\n]*\n?"
    r"|(?:%|(?<![=?])(?<!\?[.:])(?<!\bmin)#)[^\n]*"
)
_BLOCK_MARK = re.compile(r"[%#][{}]")
_FENCE = re.compile(r"^[ \t]*```[^\n]*", re.M)
_CODE_LANGUAGES = ("", "iris", "matlab", "model", "octave")


def outside_labels(pattern: str) -> re.Pattern[str]:
    """`pattern`, for use with `find` and `replace`, which leave labels alone."""
    return re.compile(f"(?P<label>{LABEL})|{pattern}")


# With any attributes, as in `!shocks(:tunes)`. The "!!" in an equation starts no keyword.
BLOCK_KEYWORD = outside_labels(
    r"(?<!!)!(?P<keyword>[A-Za-z]+(?:[-_:][A-Za-z]+)*)(?:[ \t]*\([ \t]*:[^()]*\))?"
)


def find(pattern: re.Pattern[str], source: Source) -> Iterator[re.Match[str]]:
    return (match for match in pattern.finditer(source.text) if not match["label"])


def replace(
    pattern: re.Pattern[str], source: Source, new: Callable[[re.Match[str]], str | Source]
) -> Source:
    return source.replace(pattern, lambda m: None if m["label"] else new(m))


def label_text(label: str) -> str:
    """The description in a quoted label, without the alias that follows `!!` or `||`."""
    quote = label[0]
    return re.split(r"!!|\|\|", label[1:-1].replace(2 * quote, quote))[0].strip()


def code_of(source: Source, *, is_markdown: bool) -> Source:
    """The text without its comments and Markdown."""
    source = _without_markdown(source, is_markdown)
    parts = []
    kept_from = position = 0
    while match := _COMMENT.search(source.text, position):
        position = match.end()
        if match["label"]:
            continue
        if match["open"]:
            position = _end_of_block_comment(source, match.start())
        parts += [source[kept_from : match.start()], Source.at(" ", source.place(match.start()))]
        kept_from = position
    return Source.join([*parts, source[kept_from:]])


def _end_of_block_comment(source: Source, start: int) -> int:
    depth = 0
    for mark in _BLOCK_MARK.finditer(source.text, start):
        depth += 1 if mark[0].endswith("{") else -1
        if depth == 0:
            return mark.end()
    raise source.place(start).error("This block comment is never closed.")


def _without_markdown(source: Source, is_markdown: bool) -> Source:
    fences = list(_FENCE.finditer(source.text))
    if not fences:
        return source
    ends = [fence.start() for fence in fences] + [len(source)]
    starts = [0] + [fence.end() for fence in fences]
    parts = [source[start:end] for start, end in zip(starts, ends, strict=True)]
    # With keywords outside them, fences only decorate a plain model file.
    if not is_markdown and any(re.search(r"^[ \t]*![a-z]", part.text, re.M) for part in parts[::2]):
        return Source.join(parts)
    return Source.join(
        part
        for fence, part in zip(fences[::2], parts[1::2], strict=True)
        if fence[0].strip("` \t").lower() in _CODE_LANGUAGES
    )
