"""Single arguments and options, and the parsing of their values."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from vertiplan.basics.errors import InputError

Scenario = Annotated[Path, Argument(help="The scenario file (TOML).", metavar="SCENARIO")]
Json = Annotated[bool, Option("--json", help="Print one JSON document instead of the summary.")]
Budget = Annotated[float | None, Option(help="The most to spend. Replaces the scenario's budget.")]
PlanText = Annotated[
    str | None,
    Option("--plan", help="Sites and their capacities, such as Z1=600,Z20=1200.", metavar="PLAN"),
]
Budgets = Annotated[
    str | None, Option(help="Such as 5:11 (both ends count), 20:100:20 or 5,8,11.", metavar="RANGE")
]
FareScales = Annotated[
    str | None, Option(help="Multiples of the fares, such as 0.5,1,2.", metavar="RANGE")
]
Mu = Annotated[float | None, Option(help="The MILP's first mu, instead of a derived one.")]
ModelFile = Annotated[
    Path | None, Option(help="Also write the MILP, for any other solver.", metavar="FILE.mps")
]

MAX_BUDGETS = 1000


def parse_budgets(text: str, flag: str = "--budgets") -> list[float]:
    budgets: list[float] = []
    for part in text.split(","):
        try:
            first, *rest = (float(number) for number in part.split(":"))
            last, step = (*rest, 1.0)[:2] if rest else (first, 1.0)
            count = math.floor((last - first) / step + 1e-9) + 1
        except (ValueError, ArithmeticError):
            count = 0
        if count < 1 or step <= 0 or len(rest) > 2:
            raise InputError(
                f"{flag} cannot be read at '{part}'.",
                "Write FIRST:LAST, FIRST:LAST:STEP, or numbers with commas between them.",
            )
        if len(budgets) + count > MAX_BUDGETS:
            raise InputError(
                f"That is over {MAX_BUDGETS:,} values.", "Add a step: FIRST:LAST:STEP."
            )
        budgets += [float(f"{first + number * step:.12g}") for number in range(count)]
    return budgets


def parse_plan(text: str | None) -> dict[str, float]:
    """`name=capacity` entries. A name may itself hold commas and equals signs."""
    plan: dict[str, float] = {}
    rest = (text or "").strip()
    while rest:
        entry = re.match(r"(.+?)=\s*(\d+\.?\d*(?:[eE]\+?\d+)?)\s*(?:,\s*|$)", rest)
        if entry is None:
            raise InputError(
                f"--plan cannot be read from '{rest}' on.", "Write it as Z1=600,Z20=1200."
            )
        name, capacity = entry[1].strip(), float(entry[2])
        if name in plan:
            raise InputError(f"--plan gives '{name}' twice.", "Give each site once.")
        plan[name] = int(capacity) if capacity.is_integer() else capacity
        rest = rest[entry.end() :]
    return plan
