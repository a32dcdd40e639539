"""CSV that spreadsheets open safely, and that reads back exactly."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vertiplan.basics.errors import InputError
from vertiplan.basics.values import ids
from vertiplan.inputs.reading import Reading
from vertiplan.outputs.result.tables import Columns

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


def read_csv(path: Path, required: Mapping[str, str], optional: Mapping[str, str]) -> Columns:
    """What `csv_bytes` wrote. Each column is text, an id, a number or a flag."""
    kinds = {**required, **optional}
    mend = "Restore the result's files, or compute it again."
    try:
        header, *body = csv.reader(
            io.StringIO(Reading().data(path).decode("utf-8-sig"), newline="")
        )
        columns = list(zip(*filter(None, body), strict=True)) or [()] * len(header)
        found = dict(zip(header, columns, strict=True))
        if missing := required.keys() - found.keys():
            raise InputError(f"The column '{min(missing)}' is missing.", mend, path)
        return {name: _column(found[name], kinds[name]) for name in header if name in kinds}
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        raise InputError(f"The table is damaged ({error}).", mend, path) from None


def _column(cells: Sequence[str], kind: str) -> NDArray[Any]:
    if kind == "number":
        return np.array([float(cell or "nan") for cell in cells])
    if kind == "flag":
        return np.array([cell.lower() == "true" for cell in cells], dtype=bool)
    texts = np.array([cell.removeprefix("'") for cell in cells], dtype=str)
    if kind == "text":
        return texts
    distinct, number = np.unique(texts, return_inverse=True)
    return ids("id", distinct)[number]
