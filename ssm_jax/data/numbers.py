"""Numbers as they are typed and published: either decimal mark, grouping, signs and flags."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

from ssm_jax.errors import DataError

Cell = str | float

DASHES = frozenset({"-", "–", "—", "−"})
DOTS = frozenset({".", "..", "...", "…"})
_WORDS = "na n/a n.a. n.a nan -nan <na> nat null none nd n.d. nc missing x [x] (na) (x) (d) / : --"
_MISSING = {"", "---", "#n/a", "#na", "#nv", "#n/d", "#n/a n/a", *_WORDS.split(), *DASHES, *DOTS}

# Footnote marks and status letters (provisional, break...). Units such as "bn" are not flags.
_FLAG = re.compile(
    r"(?<=[\d:%])(?: ?\*+| ?[(\[][a-z]{1,2}[)\]]|[pr]"
    r"| (?!bn|bp|pp|pc)[bcdefinprsuz]{1,3}|(?<=:) @?[a-z]{1,3})$"
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "－": "-", "．": ".", "’": "'"})
_PLAIN = {mark: re.compile(rf"-?\d+([{mark}]\d+)?([eE][+-]?\d+)?") for mark in ".,"}
_LONGEST = 400  # characters
_ENOUGH = 100  # numbers to settle the decimal mark


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?P<group>[{group} '])(?:\d\d(?P=group))*\d{{3}}(?:(?P=group)\d{{3}})*"
    )
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(
        rf"(?P<sign>[+-]?) ?[$€£¥]? ?(?P<digits>{digits})(?P<power>e[+-]?\d+)? ?[%$€£¥]?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def to_number(cell: Cell, decimal: str = ".") -> float | None:
    """The cell's value, NaN if it is marked as missing, or None if it is text. 5% is 5."""
    if not isinstance(cell, str):
        return cell
    if len(cell) > _LONGEST:
        return None
    if _PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(decimal, "."))
    text = _FLAG.sub("", " ".join(cell.casefold().split()))
    if text in _MISSING:
        return math.nan
    text = text.translate(_SIGNS)
    if text.lstrip("+-") in ("inf", "infinity", "∞"):
        return -math.inf if text[0] == "-" else math.inf
    if text[:1] + text[-1:] == "()":
        text = "-" + text[1:-1]
    elif text.endswith("-"):  # as accounting systems write it
        text = "-" + text[:-1]
    if not (match := _GRAMMARS[decimal].fullmatch(text)):
        return None
    digits = match["digits"].replace(match["group"] or " ", "").replace(decimal, ".")
    return float(match["sign"] + digits + (match["power"] or ""))


@lru_cache(maxsize=2**14)  # finding a table asks about the same cells many times
def is_number(cell: Cell) -> bool:
    """Whether the cell holds a value under either decimal mark."""
    value = to_number(cell)
    return to_number(cell, ",") is not None if value is None else not math.isnan(value)


def is_text(cell: Cell) -> bool:
    """Whether the cell is neither a number nor missing."""
    return to_number(cell) is None and to_number(cell, ",") is None


def decimal_mark(cells: Iterable[Cell], delimiter: str | None = None) -> str:
    """The decimal mark that a table's cells show. Refuses to guess what 1,234 means."""
    votes = {".": 0, ",": 0}
    doubtful: dict[str, str] = {}
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and max(votes.values()) < _ENOUGH:
            point, comma = to_number(cell, "."), to_number(cell, ",")
            if (point is None) != (comma is None):
                votes["." if comma is None else ","] += 1
            elif point is not None and not math.isnan(point):
                doubtful.setdefault("," if "," in cell else ".", cell)
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    # Semicolons are what spreadsheets write where 1.234 is a thousand and more.
    example = doubtful.get(",") or (delimiter == ";" and doubtful.get("."))
    if example:
        raise DataError(
            f"{example!r} may have a decimal mark or a thousands separator, and no other number "
            "tells which. Pass decimal='.' or decimal=','."
        )
    return "."


def why_not_a_number(cell: Cell, decimal: str = ".") -> str:
    """The end of a sentence about a cell that gave no finite number."""
    if to_number(cell, decimal) is not None:
        return f"{cell!r}, which is infinite. Correct it, or leave it empty if it is missing."
    if is_number(cell):
        return f"{cell!r}, but the decimal mark of the other numbers is {decimal!r}."
    if str(cell).startswith("="):
        return f"the formula {cell!r} but not its result. Recalculate the workbook and save it."
    return f"{str(cell)[:60]!r}, which is not a number. Correct it, or leave it empty if missing."
