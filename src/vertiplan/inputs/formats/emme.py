"""Emme's batch files: `t nodes`, `t links` and `t matrices`, with a record on each line.

Emme keeps capacities and speeds in a link's user fields, `ul1` to `ul3`, so the scenario must say
which is which. Its volume-delay functions are in another file, and are not read.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.basics.values import ids
from vertiplan.inputs.files import split_part
from vertiplan.inputs.formats.visum_matrix import number
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.table import Table, Wanted
from vertiplan.inputs.tables.trip_rows import TripRows, Weights, choose_matrices

FIELDS = {
    "nodes": ("node", "x", "y", "ui1", "ui2", "ui3", "label"),
    "links": (
        "from_node",
        "to_node",
        "length",
        "modes",
        "type",
        "lanes",
        "vdf",
        "ul1",
        "ul2",
        "ul3",
    ),
}
LEAST_FIELDS = {"nodes": 3, "links": 7}
_MEND = "Export the whole of it from Emme, in its standard batch format."
_MATRIX = re.compile(
    r"""a\s+(?:matrix\s*=\s*)?(m[fods]\w*|mf"[^"]*")\s*(?:name=)?(\S*)\s*(?:default=)?(\S*)"""
)


def nodes_within(source: Path) -> Path | None:
    return source if any(_section(split_part(source)[0], Reading(), "nodes")) else None


def _section(path: Path, reading: Reading, name: str) -> Iterator[tuple[int, str]]:
    inside = False
    for line, text in enumerate(reading.text(path, reading.encoding or "latin-1").split("\n"), 1):
        if title := re.match(r"t\s+(\w+)", text):
            inside = title[1].lower() == name
        elif inside and text.strip() and text[0] not in "c/":
            yield line, text


def read_table(source: Path, reading: Reading, wanted: Wanted) -> Table:
    path, records = split_part(source)[0], []
    if (names := FIELDS.get(wanted.role)) is None:
        raise InputError(f"An Emme file holds no {wanted.role}.", "Name another file.")
    for line, text in _section(path, reading, wanted.role):
        code = re.match(r"a[*=]?|(?=\s)", text)
        fields = text[code.end() :].split() if code else []
        if code is None or len(fields) < LEAST_FIELDS[wanted.role] or "=" in "".join(fields):
            raise InputError("The record does not simply add a node or a link.", _MEND, path, line)
        own = (
            {"is_centroid": code[0] == "a*"}
            if wanted.role == "nodes"
            else {"two_way": code[0] == "a="}
        )
        records.append(
            (line, dict(zip(names, fields, strict=False)) | {k: str(v) for k, v in own.items()})
        )
    return replace(Table.of_records(path, records), decimal=".")


def read_trips(source: Path, reading: Reading, matrix: Weights | None, *_: object) -> TripRows:
    path, part = split_part(source)
    matrices: dict[str, list[tuple[int, str]]] = {}
    lines: list[tuple[int, str]] | None = None
    for line, text in _section(path, reading, "matrices"):
        if opening := _MATRIX.match(text):
            default = re.fullmatch(r"[-+]?[0-9]*\.?[0-9]+", opening[3])
            if not opening[1].startswith("mf") or (default and float(default[0])):
                raise InputError(
                    "This is not a full matrix with a default of 0.", _MEND, path, line
                )
            lines = matrices.setdefault(opening[2].strip("'\"") or opening[1], [])
        elif lines is not None and text[0] != "d":
            lines.append((line, text))
    try:
        weights = choose_matrices(list(matrices), part or matrix)
    except InputError as error:
        raise error.at(path) from None
    origins, destinations, trips, places = [], [], [], []
    for name, weight in weights.items():
        for line, text in matrices[name]:
            origin, *entries = text.replace(":", " ").split() or [""]
            if (
                len(entries) % 2
                or not entries
                or not all(map(str.isdecimal, [origin, *entries[::2]]))
            ):
                raise InputError(
                    "The line is not an origin, then destinations with their trips.",
                    _MEND,
                    path,
                    line,
                )
            destinations += entries[::2]
            trips += [weight * number(count, line, path) for count in entries[1::2]]
            origins += [origin] * (len(entries) // 2)
            places += [line] * (len(entries) // 2)
    ends = ids("zone", np.array(origins)), ids("zone", np.array(destinations))
    return TripRows(path, *ends, np.array(trips), places.__getitem__).checked()
