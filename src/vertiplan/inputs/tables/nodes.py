"""Nodes from a table, a point layer or a TNTP file."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vertiplan.basics.values import Bools, Floats, Ids
from vertiplan.inputs.formats.registry import format_of, read_table
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario.schema import NetworkColumns
from vertiplan.inputs.tables.cells import tidy_id
from vertiplan.inputs.tables.table import MISSING, Table, Wanted

NODE = ("node_id", "node", "id", "n", "no", "node_no", "osmid")
X = ("x_coord", "x", "lon", "longitude", "long", "lng", "easting")
Y = ("y_coord", "y", "lat", "latitude", "northing")
_MAPPING = 'with columns = {{ {} = "..." }} under [network]'


@dataclass(frozen=True, eq=False)
class Nodes:
    path: Path
    node: Ids
    x: Floats
    y: Floats
    """NaN where a node has no position."""
    crs: str | None = None
    zone: Ids | None = None
    """As text, and empty for a node in no zone."""
    centroid: Bools | None = None


def read_nodes(source: Path, reading: Reading, named: NetworkColumns) -> Nodes:
    if hasattr(reader := format_of(source, reading, "nodes").load(), "read_nodes"):
        return Nodes(source, *reader.read_nodes(source, reading))
    wanted = Wanted("nodes", [[*NODE, named.node], [*X, named.x, "zone_id"]])
    table, crs = read_table(source, reading, wanted), None
    if table.geometry is not None:
        (x, y), crs = table.geometry.first.T, table.geometry.crs
    else:
        x, y = (_axis(table, *axis) for axis in ((X, named.x, "x"), (Y, named.y, "y")))
    if (column := table.find(NODE, named.node)) is None:
        raise table.lacks("the nodes' ids", NODE, _MAPPING.format("node"))
    node = table.ids(column)
    _, first, number = np.unique(node, return_index=True, return_inverse=True)
    if (again := np.flatnonzero(first[number] != np.arange(node.size))).size:
        raise table.error(f"Node {node[again[0]]} is listed twice.", "Keep one.", int(again[0]))
    if 0 < (unplaced := np.flatnonzero(np.isnan(x + y))).size < node.size:
        first_row = f"{table.unit} {table.rows[unplaced[0]]}"
        reading.warn(table.path, f"{unplaced.size:,} nodes have no position, first at {first_row}.")
    zone = centroid = None
    if (column := table.find(("zone_id", "zone", "taz"), named.zone)) is not None:
        zone = np.array(["" if t.lower() in MISSING else tidy_id(t) for t in table.columns[column]])
    if (column := table.find(("is_centroid", "centroid", "node_type"))) is not None:
        is_type = table.find(["node_type"]) == column
        words = ("centroid",) if is_type else ("1", "true", "yes", "t", "y")
        centroid = np.array([tidy_id(text).lower() in words for text in table.columns[column]])
    return Nodes(table.path, node, x, y, crs, zone, centroid)


def _axis(table: Table, names: tuple[str, ...], given: str | None, key: str) -> Floats:
    if (column := table.find(names, given)) is None:
        if table.find(["zone_id"]) is not None:
            return np.full(len(table), np.nan)
        raise table.lacks(f"the nodes' {key}", names, _MAPPING.format(key))
    return table.numbers(column, blank=np.nan, signed=True)
