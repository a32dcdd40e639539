"""Visum's attribute and network files (.att, .net), in English or German.

Each table starts with a line such as `$LINK:NO;FROMNODENO;TONODENO`. Numbers may carry their unit.
Zones are numbered apart from nodes, and are joined to them by connectors.
"""

from __future__ import annotations

import csv
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from vertiplan.basics.errors import InputError
from vertiplan.basics.values import KM_PER_UNIT, MIN_PER_UNIT
from vertiplan.inputs.files import files_in, plain_name, split_part
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.table import Conventions, Table, Typed, Wanted

Records = list[tuple[int, dict[str, str]]]
_ENGLISH = {
    "STRECKE": "LINK", "KNOTEN": "NODE", "BEZIRK": "ZONE", "ANBINDUNG": "CONNECTOR", "NR": "NO",
    "BEZNR": "ZONENO", "KNOTNR": "NODENO", "RICHTUNG": "DIRECTION", "XKOORD": "XCOORD",
    "YKOORD": "YCOORD", "VONKNOTNR": "FROMNODENO", "NACHKNOTNR": "TONODENO", "LAENGE": "LENGTH",
    "VSYSSET": "TSYSSET", "KAPIV": "CAPPRT", "V0IV": "V0PRT", "T0IV": "T0PRT",
    "VONBEZNR": "FROMZONENO", "NACHBEZNR": "TOZONENO", "BEZIEHUNG": "ODPAIR",
}  # fmt: skip
_TABLES = {"links": "LINK", "nodes": "NODE", "trips": "ODPAIR"}
_QUANTITY = re.compile(r"(-?[0-9]+(?:[.,][0-9]+)?) ?(km/h|mph|km|min|mi|ft|m|h|s)\s*")
_CAR_TIME = re.compile(r"T0_(PRT|T|IV|V)SYS\((C|CAR|P|PKW)\)", re.IGNORECASE)
CONNECTOR_KMH = 30
"""For a connector with a length but no time."""


def nodes_within(source: Path) -> Path | None:
    return source if "NODE" in _with_companions(split_part(source)[0], Reading()) else None


def read_table(source: Path, reading: Reading, wanted: Wanted) -> Table:
    path, name = split_part(source)[0], _TABLES.get(wanted.role, wanted.role)
    tables = _tables(path, reading) if name == "ODPAIR" else _with_companions(path, reading)
    if not tables.get(name):
        raise InputError(
            f"The file has no table ${name}.", f"In Visum, save the list of {wanted.role}."
        )
    in_miles = any(row.get("UNIT") == "MI" for _, row in tables.get("VERSION", ()))
    records = [(line, _in_metric(row, in_miles)) for line, row in tables[name]]
    connectors = [(line, _in_metric(row, in_miles)) for line, row in tables.get("CONNECTOR", ())]
    if name == "LINK" and not connectors:
        reading.warn(
            path, "there is no table of connectors, so zones' numbers are taken as nodes'."
        )
    if name == "LINK":
        records += _connector_links(connectors, records[0][1])
    elif name == "NODE" and connectors:
        records += _zone_nodes(connectors, tables.get("ZONE", []))
    units = Conventions(length_unit="km", speed_unit="km/h", time_unit="s")
    table = Table.of_records(path, records)
    return replace(table, conventions=units, decimal=reading.decimal or _decimal_mark(records))


def _decimal_mark(records: Records) -> str:
    """Visum writes no thousands separators."""
    has_comma = any(
        re.fullmatch(r"-?\d+,\d+", cell)
        for _, row in records
        for key, cell in row.items()
        if key != "TSYSSET"
    )
    return "," if has_comma else "."


def _with_companions(path: Path, reading: Reading) -> dict[str, Records]:
    """An attribute file holds one table, so the others are looked for in the files beside it."""
    tables = _tables(path, reading)
    for other in files_in(path.parent) if plain_name(path).endswith(".att") else ():
        if other != path and plain_name(other).endswith(".att"):
            with suppress(InputError):
                if (_tables(other, Reading()).keys() - tables.keys()) & {
                    "NODE",
                    "ZONE",
                    "CONNECTOR",
                }:
                    tables = _tables(other, reading) | tables
    return tables


def _tables(path: Path, reading: Reading) -> dict[str, Records]:
    tables: dict[str, Records] = {}
    header: list[str] = []
    records: Records = []
    separator = ";"
    for number, line in enumerate(reading.text(path, reading.encoding).split("\n"), 1):
        if line.startswith("$"):
            name, _, columns = line[1:].upper().partition(":")
            separator = next((mark for mark in ";\t " if mark in columns.strip()), ";")
            header = [_english(column.strip()) for column in columns.strip().split(separator)]
            records = tables.setdefault(_english(name.strip()), [])
        elif line.strip() and not line.startswith("*"):
            cells = line.split(separator)
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=separator)) if '"' in line else cells
            if len(cells) < len(header) - (header[-1:] == [""]) or any(cells[len(header) :]):
                if header == [""]:  # Free text, such as the file's description.
                    continue
                mend = "If the file was cut short, export it again."
                raise InputError(
                    f"The row has {len(cells)} cells, not {len(header)}.", mend, path, number
                )
            records.append(
                (number, {k: v.strip() for k, v in zip(header, cells, strict=False) if k})
            )
    return tables


def _english(name: str) -> str:
    return "T0PRT" if _CAR_TIME.fullmatch(name) else _ENGLISH.get(name, name)


def _in_metric(row: dict[str, str], in_miles: bool) -> dict[str, str]:
    """Lengths in km, speeds in km/h, and times such as `1min 30s` in seconds."""
    factors = KM_PER_UNIT | {unit: 60 * minutes for unit, minutes in MIN_PER_UNIT.items()}
    factors |= {"km/h": 1.0, "mph": KM_PER_UNIT["mi"]}
    plain = dict(row)
    for key, cell in row.items():
        if in_miles and key in ("LENGTH", "V0PRT") and cell[-1:].isdecimal():
            cell += "mi"
        if key != "NAME" and cell[-1:].isalpha() and not _QUANTITY.sub("", cell):
            parts = _QUANTITY.findall(cell)
            plain[key] = Typed(sum(float(n.replace(",", ".")) * factors[unit] for n, unit in parts))
    return plain


def _connector_links(connectors: Records, like: dict[str, str]) -> Records:
    links: Records = []
    for line, row in connectors:
        zone, node = f"zone {row.get('ZONENO')}", row.get("NODENO", "")
        own = {"CAPPRT": "inf", "T0PRT": row.get("T0PRT", ""), "V0PRT": str(CONNECTOR_KMH)}
        own |= {"LENGTH": row.get("LENGTH") or "0", "NO": f"connector-{len(links) + 1}"}
        own |= {"TSYSSET": row.get("TSYSSET", "C")} if "TSYSSET" in like else {}
        way = row.get("DIRECTION", "")  # From an origin (Quelle), or to a destination (Ziel).
        for start, end, letters in ((zone, node, "OQ"), (node, zone, "DZ")):
            if not way or set(way) & set(letters):
                links.append((line, own | {"FROMNODENO": start, "TONODENO": end}))
    return links


def _zone_nodes(connectors: Records, zones: Records) -> Records:
    listed: dict[str, tuple[int, dict[str, str]]]
    listed = {row.get("ZONENO", ""): (line, {}) for line, row in connectors}
    return [
        (
            line,
            {k: row[k] for k in ("XCOORD", "YCOORD", "NAME") if k in row}
            | {"NO": f"zone {n}", "zone_id": n, "is_centroid": "1"},
        )
        for n, (line, row) in (
            listed | {row.get("NO", ""): (line, row) for line, row in zones}
        ).items()
    ]
