"""Finds the table among the rows of a text file or a sheet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.basics.values import Bools
from vertiplan.inputs.tables.cells import is_number, is_total, tidy_id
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
        if wanted.role == "trips" and _lacks_header([row for _, row in rows[start:]]):
            names = [f"column {number + 1}" for number in range(len(rows[start][1]))]
            table = _under_header(path, [(0, names), *rows[start:]], unit)
            return replace(table, header_row=None, has_header=False)
    return _under_header(path, rows[start:], unit)


def _lacks_header(rows: Sequence[list[str]]) -> bool:
    """A first row of numbers is a header only if it lists the zones that label the other rows."""
    if not rows or not rows[0][0] or not all(map(is_number, filter(None, rows[0]))):
        return False
    across, down = (
        [tidy_id(text) for text in texts if text]
        for texts in (rows[0][1:], (r[0] for r in rows[1:]))
    )
    return sorted(across) != sorted(down) or len(set(down)) < len(down)


def _under_header(path: Path, rows: list[Row], unit: str) -> Table:
    if len(rows) < 2:
        raise InputError("The table has no rows under a header.", "Export it again.", path)
    header_row, header = rows[0]
    body = [(n, row) for n, row in rows[1:] if row != header and not _is_remark(row)]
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


def totals_rows(table: Table, keys: Sequence[int]) -> Bools:
    """The rows that hold totals. `keys` are the columns of ids, which such a row has none in."""
    labelled, lacks_ids = np.zeros(len(table), bool), np.ones(len(table), bool)
    for column in dict.fromkeys([*keys, 0]):
        texts = table.columns[column]
        labels = {text for text in set(texts) if text[-1:] not in "0123456789" and is_total(text)}
        if column in keys:
            lacks_ids &= table.blank(column) if "" in texts else False
            labelled |= np.array([text in labels for text in texts]) if labels else False
        elif labels:
            labelled |= lacks_ids & np.array([text in labels for text in texts])
    return labelled
