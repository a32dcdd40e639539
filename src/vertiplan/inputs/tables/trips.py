"""Trips from a long table or a square one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vertiplan.basics.errors import InputError, some
from vertiplan.basics.values import Floats, Ids, ids
from vertiplan.inputs.formats.registry import read_table
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario.schema import DemandColumns
from vertiplan.inputs.tables.cells import heading, tidy_id
from vertiplan.inputs.tables.table import Table, Wanted

ORIGIN = (
    "origin",
    "o_zone_id",
    "orig_taz",
    "o_node_id",
    "origin_zone",
    "origin_id",
    "from_zone",
    "from_zone_id",
    "o_zone",
    "o_taz",
    "from_node",
    "orig",
    "from",
    "o",
)
DESTINATION = (
    "destination",
    "d_zone_id",
    "dest_taz",
    "d_node_id",
    "destination_zone",
    "destination_id",
    "to_zone",
    "to_zone_id",
    "d_zone",
    "d_taz",
    "to_node",
    "dest",
    "to",
    "d",
)
TRIPS = ("trips", "volume", "demand", "total", "flow", "vehicles", "value", "count")
TOTALS = ("total", "totals", "sum", "grandtotal", "all")
_MAPPING = 'with columns = {{ {} = "..." }} under [demand]'


@dataclass(frozen=True, eq=False)
class TripRows:
    """Trips between ids that may be nodes' or zones'."""

    path: Path
    origin: Ids
    destination: Ids
    trips: Floats
    place: Callable[[int], int | str | None]

    def error(self, problem: str, mend: str, row: int) -> InputError:
        return InputError(problem, mend, self.path, self.place(row))


def read_trips(source: Path, reading: Reading, named: DemandColumns) -> TripRows:
    table = read_table(
        source,
        reading,
        Wanted("trips", [[*ORIGIN, named.origin], [*DESTINATION, named.destination]]),
    )
    origin, destination = (
        table.find(ORIGIN, named.origin),
        table.find(DESTINATION, named.destination),
    )
    if origin is None or destination is None:
        return _square(table, reading)
    column = table.find((), named.trips)
    if column is None:
        others = [i for i in range(len(table.header)) if i not in (origin, destination)]
        likely = [i for i in others if heading(table.header[i]) in TRIPS] or others
        if len(likely) != 1:
            raise table.error(
                f"It is not clear which column holds the trips: "
                f"{some((table.header[i] for i in likely), 12) or 'there is no other'}.",
                f"Say which it is {_MAPPING.format('trips')}.",
            )
        column = likely[0]
    trips = table.numbers(column, mend="Fill in the trips, with 0 where there are none.")
    rows = TripRows(table.path, table.ids(origin), table.ids(destination), trips, table.place)
    _warn_of_repeats(rows, table, reading)
    return rows


def _warn_of_repeats(rows: TripRows, table: Table, reading: Reading) -> None:
    order = np.lexsort((rows.destination, rows.origin))
    origin, destination = rows.origin[order], rows.destination[order]
    again = order[1:][(origin[1:] == origin[:-1]) & (destination[1:] == destination[:-1])]
    if again.size:
        first = f"{table.unit} {table.rows[again.min()]}"
        reading.warn(
            rows.path, f"{again.size:,} rows repeat a pair, first at {first}. They add up."
        )


def _square(table: Table, reading: Reading) -> TripRows:
    columns = [i for i in range(1, len(table.header)) if heading(table.header[i]) not in TOTALS]
    table = table.where(np.array([heading(text) not in TOTALS for text in table.columns[0]]))
    down = [tidy_id(text) for text in table.columns[0]]
    across = [tidy_id(table.header[i]) for i in columns]
    if len(set(across) & set(down)) < max(min(len(across), len(down)) / 2, 1) or (
        len(down) > 2 * len(across)
    ):
        raise table.error(
            f"This is neither a long trip table nor a square one. Its first row is "
            f"{some(table.header, 6)}.",
            "Give it the header origin, destination, trips; or map its columns "
            f"{_MAPPING.format('origin')}; or put the zones along the first row and down the "
            "first column.",
        )
    mend = "Give each zone one of each or, if this is a long table, give it a header."
    for record, zone in enumerate(down):
        if zone not in across or zone in down[:record]:
            fault = "two rows" if zone in across else "a row but no column"
            raise table.error(f"Zone '{zone}' has {fault}.", mend, record)
    if len(across) != len(down):
        lacking = [zone for zone in across if zone not in down]
        raise table.error(
            f"Zone '{lacking[0]}' has a column but no row."
            if lacking
            else "A zone has two columns.",
            "Give each zone one of each. If the file was cut short, export it again.",
        )
    matrix = np.column_stack([table.numbers(i, blank=0) for i in columns])
    reading.note(table.path, "a square table, read with origins down and destinations across.")
    row, column = np.nonzero(matrix)
    origin, destination = ids("zone", np.array(down))[row], ids("zone", np.array(across))[column]
    return TripRows(
        table.path, origin, destination, matrix[row, column], lambda i: table.place(row[i])
    )
