"""Options that several commands share, and the parsing of their values."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from vertiplan.model.errors import InputError

Scenario = Annotated[Path, Argument(help="The scenario file (TOML).", metavar="SCENARIO")]
Out = Annotated[Path | None, Option(help="Write the results into this folder.", metavar="DIR")]
Json = Annotated[bool, Option("--json", help="Print one JSON document instead of the summary.")]
Budget = Annotated[float | None, Option(help="The most to spend. Replaces the scenario's budget.")]
PlanText = Annotated[
    str | None,
    Option("--plan", help="Sites and their capacities, such as Z1=600,Z20=1200.", metavar="PLAN"),
]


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
