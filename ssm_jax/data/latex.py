"""Rows of numbers and text as a LaTeX table, in which no text can become a command."""

from collections.abc import Iterable, Sequence

_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    # After the end of a row, LaTeX would take a bare [ or * for an option.
    | {"[": "{[}", "*": "{*}", "\\": r"\textbackslash{}", "|": r"\textbar{}"}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}"}
)


def tabular(rows: Iterable[Sequence[object]], alignment: str, decimals: int | None) -> str:
    """A `tabular` with the rules of booktabs. The first row is the header."""
    header, *body = (" & ".join(_cell(cell, decimals) for cell in row) + r" \\" for row in rows)
    opening = rf"\begin{{tabular}}{{{alignment}}}"
    lines = [opening, r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}", ""]
    return "\n".join(lines)


def _cell(cell: object, decimals: int | None) -> str:
    if cell is None:
        return ""
    if isinstance(cell, int):
        return f"${cell}$"
    if isinstance(cell, float):
        if decimals is None and abs(cell) >= 1e3:
            decimals = 0
        digits = f"{cell:z.4g}" if decimals is None else f"{cell:z.{decimals}f}"
        number, _, power = digits.partition("e")
        return rf"${number} \times 10^{{{int(power)}}}$" if power else f"${number}$"
    infinite = {"inf": r"$\infty$", "-inf": r"$-\infty$"}
    text = " ".join("".join(c if c.isprintable() else " " for c in str(cell)).split())
    return infinite.get(text, text.translate(_ESCAPES))
