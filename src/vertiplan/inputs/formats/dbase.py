"""dBase tables (DBF), as Cube, TransCAD and GIS programs write them."""

from __future__ import annotations

import io
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from vertiplan.basics.errors import InputError
from vertiplan.basics.limits import within_limit
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.table import Table, Wanted, cell_text


def read_table(path: Path, reading: Reading, wanted: Wanted) -> Table:
    data = reading.data(path)
    within_limit(wanted.limit, int.from_bytes(data[4:8], "little"))
    for encoding in (reading.encoding or "utf-8", "latin-1"):
        # pyshp has no one error type for a damaged file, or for text in another encoding.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            return replace(_table(path, data, encoding), decimal=reading.decimal)
    raise InputError("The file is damaged or cut short, or is not DBF.", "Export it again.")


def _table(path: Path, data: bytes, encoding: str) -> Table:
    import shapefile

    count, start, width = (
        int.from_bytes(data[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12))
    )
    if not width or len(data) < start + count * width:
        raise EOFError
    with shapefile.Reader(dbf=io.BytesIO(data), encoding=encoding) as file:
        header, records = [field[0] for field in file.fields[1:]], file.records()
    columns = [[cell_text(record[i]) for record in records] for i in range(len(header))]
    return Table(path, header, columns, [record.oid + 1 for record in records], "record")
