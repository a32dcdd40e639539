"""The file formats, and which one a file is in. A format's module is imported when it is needed."""

from __future__ import annotations

import re
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from vertiplan.basics.errors import InputError
from vertiplan.inputs.reading import Reading, split_part
from vertiplan.inputs.tables.table import Table, Wanted

ANYTHING = ("links", "nodes", "trips", "sites")
PLACES = ("links", "nodes", "sites")


class Format(NamedTuple):
    """Most modules only need `read_table(source, reading, wanted)`, which returns a Table.

    A format with fixed columns may have `read_links`, `read_nodes` or `read_trips` instead.
    """

    name: str
    module: str
    suffixes: str
    holds: tuple[str, ...] = ANYTHING
    mark: bytes = b""
    """A pattern that gives it away near the start of a file, whatever its suffix."""

    def load(self) -> ModuleType:
        return import_module(f"vertiplan.inputs.formats.{self.module}")


FORMATS = (
    Format("TNTP", "tntp", "tntp tntp.txt", ("links", "nodes", "trips"), rb"<END OF METADATA>"),
    Format("text", "delimited", "csv tsv txt dat"),
    Format("a workbook", "workbook", "xlsx xlsm", mark=rb"\APK\x03\x04"),
    Format("a GIS layer", "gis", "geojson json gpkg shp", PLACES),
    Format("OMX", "omx", "omx h5 hdf5", ("trips",)),
)
"""In a folder, a file of an earlier format is preferred."""
_TEXT = FORMATS[1]
REFUSED = dict.fromkeys(["xls", "ods", "numbers"], ("kind of workbook", "Save it as xlsx or CSV."))
"""By suffix: what such a file is, and how to get one that can be read."""


def format_of(source: Path, reading: Reading, role: str) -> Format:
    path = split_part(source)[0]
    name = path.name.lower()
    if refused := REFUSED.get(name.rpartition(".")[2]):
        raise InputError(f"This {refused[0]} cannot be read.", refused[1], path)
    named = (f for f in FORMATS if any(name.endswith(f".{s}") for s in f.suffixes.split()))
    found = next(named, _TEXT)
    if found is _TEXT:
        start = reading.data(path)[:10_000]
        start = start if start.startswith(b"PK") else start.replace(b"\0", b"")  # UTF-16, too.
        found = next((f for f in FORMATS if f.mark and re.search(f.mark, start, re.I)), _TEXT)
    if role not in found.holds and role in ANYTHING:
        raise InputError(
            f"This is {found.name}, which holds no {role}.", "Name another file.", path
        )
    return found


def read_table(source: Path, reading: Reading, wanted: Wanted) -> Table:
    try:
        table: Table = (
            format_of(source, reading, wanted.role).load().read_table(source, reading, wanted)
        )
    except InputError as error:
        raise error.at(split_part(source)[0]) from None
    return table
