"""Finds the table among the rows of a text file or a sheet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vertiplan.basics.errors import InputError
from vertiplan.inputs.tables.table import Table, Wanted

PREAMBLE = 40
"""The header is among this many first rows."""
INVISIBLE = " \t\n\u00a0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff"
Row = tuple[int, list[str]]
"""Its number in the file, and its cells."""


def named_header(rows: Sequence[Row], wanted: Wanted) -> int | None:
    return next((i for i, (_, row) in enumerate(rows[:PREAMBLE]) if wanted.is_header(row)), None)


def table_in(path: Path, rows: list[Row], wanted: Wanted, unit: str) -> Table:
    start = named_header(rows, wanted)
    if start is None:  # Then it is the first row that is about as full as any: a title is not.
        filled = [sum(map(bool, row)) for _, row in rows[:PREAMBLE]]
        start = next((i for i, n in enumerate(filled) if n > 1 and n >= max(filled) - 1), 0)
    if len(rows) < start + 2:
        raise InputError("The table has no rows under a header.", "Export it again.", path)
    header_row, header = rows[start]
    body = [(n, row) for n, row in rows[start + 1 :] if row != header and not _is_remark(row)]
    if not body:
        raise InputError("The table has no rows under a header.", "Export it again.", path)
    width = max(i for i, name in enumerate(header) if name) + 1
    table = Table(path, header[:width], [], [number for number, _ in body], unit, header_row)
    for record, (_, row) in enumerate(body):
        if len(row) > width and any(row[width:]):
            raise table.error(
                f"The row has more cells than the header's {width}.",
                "Name every column, and put quotes around cells that hold the separator, such as "
                "numbers with decimal commas.",
                record,
            )
    columns = [[row[i] if i < len(row) else "" for _, row in body] for i in range(width)]
    named = [i for i in range(width) if header[i] or any(columns[i])]
    return replace(table, header=[header[i] for i in named], columns=[columns[i] for i in named])


def _is_remark(row: list[str]) -> bool:
    return row[0].startswith("# ") and sum(map(bool, row)) < 3
