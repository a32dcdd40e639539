"""Trips from a table with origins down and destinations across."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vertiplan.basics.errors import some
from vertiplan.basics.values import ids
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.tables.cells import is_number, is_total, tidy_id
from vertiplan.inputs.tables.columns import holds_whole_numbers
from vertiplan.inputs.tables.table import Table
from vertiplan.inputs.tables.trip_rows import TripRows


def read_matrix(table: Table, reading: Reading) -> TripRows:
    """Its first row and first column name the zones, which need not be the same."""
    columns = [i for i in range(1, len(table.header)) if not is_total(table.header[i])]
    table = table.where(np.array([not is_total(text) for text in table.columns[0]]))
    down = [tidy_id(text) for text in table.columns[0]]
    across = [tidy_id(table.header[i]) for i in columns]
    shared = len(set(across) & set(down))
    if not (down and across) or not (
        all(map(is_number, across)) or 2 * shared >= min(len(across), len(down))
    ):
        raise table.error(
            "This is neither a long trip table nor a matrix. Its first row is "
            f"{some(table.header, 6)}.",
            "Give it the header origin, destination, trips; or map its columns with "
            'columns = { origin = "..." } under [demand]; or put the zones along the first row and '
            "down the first column.",
        )
    mend = "Give each zone one or, if this is a long table, give it a header."
    if "" in down or "" in across:
        raise table.error(
            "A row or a column has no zone.", mend, down.index("") if "" in down else None
        )
    if len(set(across)) < len(across):
        raise table.error("A zone has two columns.", mend)
    if len(set(down)) < len(down):
        record = next(number for number, zone in enumerate(down) if zone in down[:number])
        raise table.error(f"Zone '{down[record]}' has two rows.", mend, record)
    if len(down) < len(across) and down == across[: len(down)]:
        reading.warn(
            table.path,
            f"zone '{across[len(down)]}' has a column but no row. Was the file cut short?",
        )
    reading.note(
        table.path,
        f"a matrix of {len(down):,} origins down and {len(across):,} destinations across.",
    )
    return _entries(table, columns, down, across)


def read_bare_matrix(table: Table, reading: Reading) -> TripRows | None:
    """A square of numbers with no zones on it, or None if the table is not that."""
    size = len(table)
    if size != len(table.header) or size < 2:
        return None
    starts_with_zones = all(
        holds_whole_numbers(table, c) and table.sample(c).min() > 0 for c in (0, 1)
    )
    if size == 3 and starts_with_zones:
        return None
    reading.warn(table.path, f"there is no header, so it is read as a matrix of zones 1 to {size}.")
    zones = [str(number + 1) for number in range(size)]
    return _entries(table, range(size), zones, zones)


def _entries(table: Table, columns: Sequence[int], down: list[str], across: list[str]) -> TripRows:
    matrix = np.column_stack([table.numbers(i, blank=0) for i in columns])
    row, column = np.nonzero(matrix)
    origin, destination = ids("zone", np.array(down))[row], ids("zone", np.array(across))[column]
    return TripRows(
        table.path, origin, destination, matrix[row, column], lambda i: table.place(row[i])
    )
