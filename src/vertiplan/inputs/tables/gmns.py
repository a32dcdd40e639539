"""What GMNS adds to a table of links: its config file, and the uses that a link allows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vertiplan.basics.values import Bools
from vertiplan.inputs.formats.registry import read_table
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.cells import heading
from vertiplan.inputs.tables.table import MISSING, Table, Wanted
from vertiplan.inputs.units import LENGTH_WORDS, SPEED_WORDS

CAR_USES = frozenset({"auto", "car", "sov", "all", "drive", "vehicle", "motor_vehicle", "mv", "c"})
OTHER_USES = frozenset(
    {"walk", "ped", "pedestrian", "foot", "bike", "bicycle", "bus", "transit", "rail", "railway"}
    | {"tram", "ferry", "truck", "taxi", "hov", "hov2", "hov3", "hov3+", "aeroway", "none"}
)


@dataclass(frozen=True)
class Config:
    length_unit: str | None = None
    speed_unit: str | None = None
    crs: str | None = None


def is_gmns(table: Table) -> bool:
    return {"fromnodeid", "tonodeid"} <= set(map(heading, table.header))


def _beside(links: Path, stem: str) -> Path | None:
    names = (f"{stem}.csv", f"{stem}.xlsx")
    return next((p for p in sorted(links.parent.iterdir()) if p.name.lower() in names), None)


def read_config(links: Path, reading: Reading, stated: Config) -> Config:
    """What config.csv says of whatever the scenario has not `stated`."""
    if (path := _beside(links, "config")) is None:
        return stated
    table = read_table(path, reading, Wanted("config", [["long_length", "speed", "crs"]]))

    def cell(name: str) -> str | None:
        column = table.find([name])
        return None if column is None or table.blank(column)[0] else table.columns[column][0]

    def unit(name: str, words: dict[str, str], key: str) -> str | None:
        if (text := cell(name)) is not None and heading(text) not in words:
            mend = f"In the scenario, set {key} under [network]."
            raise table.error(f"The unit '{text}' of {name} is not known.", mend, 0)
        return None if text is None else words[heading(text)]

    return Config(
        stated.length_unit or unit("long_length", LENGTH_WORDS, "length_unit"),
        stated.speed_unit or unit("speed", SPEED_WORDS, "speed_unit"),
        stated.crs or cell("crs"),
    )


def _uses(text: str) -> set[str]:
    return set(re.split(r"[\s,;|]+", text.casefold())) - {""}


def open_to_cars(
    table: Table, column: int, reading: Reading, stated: Sequence[str] | None
) -> Bools:
    cars, others = set(map(str.casefold, stated or CAR_USES)), set(OTHER_USES)
    if path := _beside(table.path, "use_group"):
        groups = read_table(path, reading, Wanted("uses", [["use_group"], ["uses"]]))
        name, members = groups.find(["use_group"]), groups.find(["uses"])
        if name is not None and members is not None:
            listed = list(zip(groups.columns[name], groups.columns[members], strict=True))
            for group, uses in listed * len(listed):  # Groups may hold groups.
                (cars if _uses(uses) & cars else others).add(group.casefold())
    allowed = {}
    for record, text in enumerate(table.columns[column]):
        if text not in allowed:
            blank = text.casefold() in MISSING - {"none"}
            allowed[text] = blank or bool(_uses(text) & cars)
            if not allowed[text] and stated is None and (unknown := _uses(text) - others):
                raise table.error(
                    f"It is not clear whether the use '{min(unknown)}' includes cars.",
                    'Under [network], list those that do, as in car_uses = ["auto"].',
                    record,
                )
    return np.array([allowed[text] for text in table.columns[column]], dtype=bool)
