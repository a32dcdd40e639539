"""Numbers and tables as text, the same in the terminal and in the report."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

from rich.cells import cell_len


def figure(value: float) -> str:
    """At least three significant digits, and never an exponent."""
    if not math.isfinite(value):
        return "unlimited"
    value = round(value, 6) + 0
    places = 0 if value == 0 else max(0, 2 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{places}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def exactly(value: float) -> str:
    """A number that the user gave, such as a cost, with all its digits."""
    return f"{value:,.15g}"


def hours(loading: float) -> str:
    return figure(loading / 60)


def some_hours(loading: float | None) -> str:
    return "" if loading is None else hours(loading)


def percent(part: float, whole: float = 1.0) -> str:
    return f"{figure(round(100 * part / whole, 4))}%" if whole else "0%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def plan_text(plan: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={capacity:g}" for name, capacity in plan.items()) or "no vertiports"


def printable(text: str) -> str:
    """Users' text, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def grid(table: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> list[str]:
    """Rows in aligned columns: those in `left` flush left, the others flush right."""
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    lines = []
    for row in table:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            c + g if i in left else g + c for i, (c, g) in enumerate(zip(row, gaps, strict=True))
        ]
        lines.append(("  " + "   ".join(cells)).rstrip())
    return lines
