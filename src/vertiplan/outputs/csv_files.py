"""CSV that spreadsheets open safely, and that reads back exactly."""

from __future__ import annotations

import csv
import io
from typing import Any

from numpy.typing import NDArray

from vertiplan.outputs.tables import Columns

_GUARDED = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
"""A spreadsheet would run text that starts like this. An apostrophe in front keeps it text."""


def csv_bytes(columns: Columns) -> bytes:
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(columns)
    writer.writerows(zip(*map(_cells, columns.values()), strict=True))
    text = out.getvalue()
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _cells(column: NDArray[Any]) -> list[Any]:
    values = column.tolist()
    if column.dtype.kind == "U":
        return [f"'{text}" if text.lstrip(" ").startswith(_GUARDED) else text for text in values]
    if column.dtype.kind == "f":
        return ["" if value != value else repr(value + 0).removesuffix(".0") for value in values]
    return [str(value).lower() for value in values] if column.dtype.kind == "b" else values
