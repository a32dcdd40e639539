"""Numbers and tables as text, the same in the terminal and in the report."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from rich.cells import cell_len

T = TypeVar("T")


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
    """To the nearest few seconds, where there is less than an hour."""
    return figure(loading / 60 if abs(loading) >= 60 else round(loading / 60, 3))


def some_hours(loading: float | None) -> str:
    return "" if loading is None else hours(loading)


def percent(part: float, whole: float = 1.0) -> str:
    return f"{figure(round(100 * part / whole, 4))}%" if whole else "0%"


def rough(value: float) -> str:
    """Three significant digits, for a sentence."""
    for size, word in ((1e9, " billion"), (1e6, " million")):
        if abs(value) >= 0.9995 * size:
            return figure(float(f"{value / size:.3g}")) + word
    return figure(float(f"{value:.3g}"))


def amount(value: float) -> str:
    """Of money: to three digits or, if it is small, to the cent."""
    if abs(value) >= 100:
        return rough(value)
    return f"{round(value, 2) + 0:.2f}".removesuffix(".00")


def some_amount(value: float | None) -> str:
    return "" if value is None else amount(value)


def money(value: float, currency: str) -> str:
    return f"{amount(value)} {currency}".rstrip()


def how_many(value: float) -> str:
    """Of trips, riders or flights. The digits of a tiny share of one would mean nothing."""
    return "under 0.1" if 5e-7 < value < 0.1 else figure(value)


def fleet_size(fleet: float) -> str:
    """An operator needs whole aircraft."""
    return f"{math.ceil(round(fleet, 6)):,}"


def duration(minutes: float) -> str:
    if abs(minutes) < 0.5 / 60:
        return "under a second"
    if abs(minutes) < 1:
        return counted(round(60 * minutes), "second")
    return f"{figure(float(f'{minutes:.2g}'))} min"


def share(part: float, whole: float = 1.0) -> str:
    """`percent` to two digits, for a sentence."""
    if whole and 0 < part / whole < 1e-5:
        return "under 0.001%"
    return percent(float(f"{part / whole:.2g}")) if whole else "0%"


def letter(number: int) -> str:
    return chr(ord("A") + number)


def listing(items: Sequence[str], last: str = "and", *, comma: bool = False) -> str:
    joint = f"{',' if comma else ''} {last} "
    return joint.join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def change_text(plan: Mapping[str, float], other: Mapping[str, float]) -> str:
    """How to get from a plan to the other, as in "swap A for B"."""
    dropped = [name for name in plan if name not in other]
    added = [f"{name} ({exactly(size)})" for name, size in other.items() if name not in plan]
    if not other:
        return "build nothing"
    steps = []
    if dropped and added:
        steps.append(f"swap {listing(dropped)} for {listing(added)}")
    elif dropped or added:
        steps.append(f"drop {listing(dropped)}" if dropped else f"add {listing(added)}")
    for name, size in other.items():
        if size != plan.get(name, size):
            steps.append(f"{'grow' if size > plan[name] else 'shrink'} {name} to {exactly(size)}")
    return "; ".join(steps) or "the same plan"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def plan_text(plan: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={capacity:g}" for name, capacity in plan.items()) or "no vertiports"


def printable(text: str) -> str:
    """Users' text, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


@dataclass(frozen=True)
class Section:
    """A table with its title, and what is to be said under it."""

    title: str
    rows: list[list[str]]
    text_columns: tuple[int, ...] = (0,)
    remarks: Sequence[str] = ()
    findings: Sequence[str] = ()
    """Remarks that belong on a report's first page too."""

    @classmethod
    def of(
        cls,
        title: str,
        records: Sequence[T],
        columns: Mapping[str, Callable[[T], str]],
        texts: Collection[str],
        remarks: Sequence[str] = (),
    ) -> Section:
        """A row for each record. A column that would be empty is left out."""
        cells = {name: [*map(cell, records)] for name, cell in columns.items()}
        filled = {name: own for name, own in cells.items() if any(own)}
        rows = [[*filled], *map(list, zip(*filled.values(), strict=True))]
        return cls(title, rows, tuple(n for n, name in enumerate(filled) if name in texts), remarks)

    def lines(self) -> list[str]:
        return [
            f"{self.title}:",
            *grid(self.rows, self.text_columns),
            *self.findings,
            *self.remarks,
        ]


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
