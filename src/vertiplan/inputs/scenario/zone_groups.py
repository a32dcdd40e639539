"""Groups of zones, such as districts or income bands: from a table of ids, or a layer of areas."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from vertiplan.basics.errors import InputError, some
from vertiplan.basics.values import Ids, NodeId, distinct, positions
from vertiplan.inputs.demand.zoned import Zoned
from vertiplan.inputs.files import inside_archive, only_layer
from vertiplan.inputs.formats import gis
from vertiplan.inputs.formats.registry import format_of, read_table
from vertiplan.inputs.reading import Reading
from vertiplan.inputs.scenario.parse import ScenarioFile
from vertiplan.inputs.tables.cells import heading, is_number
from vertiplan.inputs.tables.layer import Layer
from vertiplan.inputs.tables.rows import totals_rows
from vertiplan.inputs.tables.spelling import plain_spaces, respelled, respellings
from vertiplan.inputs.tables.table import MISSING, Table, Wanted
from vertiplan.model.roads.coordinates import from_lonlat

NODE_IDS = ("node", "node_id")
ZONE_IDS = ("zone_id", "zone", "taz", "taz_id", "zone_no", *NODE_IDS)
LOOSE_IDS = ("geoid", "id", "no")
"""In a layer of areas, these would more likely number the areas."""
Groupings = dict[str, dict[NodeId, str]]


def read_zone_groups(scenario: ScenarioFile, reading: Reading, zoned: Zoned) -> Groupings:
    """For each way to group them: the group of each zone's node."""
    keys = scenario.keys.report
    if keys.zone_groups is None:
        if keys.group_by:
            raise InputError("group_by names columns of zone_groups.", "Give that file too.")
        return {}
    source = only_layer(inside_archive(scenario.resolve(keys.zone_groups)))
    zones = distinct(
        np.concatenate([end for d in zoned.demands.values() for end in (d.origin, d.destination)])
    )
    layer, wanted = None, Wanted("zones", [ZONE_IDS + LOOSE_IDS])
    if format_of(source, reading, wanted.role).module == "gis":
        layer = gis.read_layer(source, reading, wanted)
    table = read_table(source, reading, wanted) if layer is None else layer.table
    has_areas = layer is not None and layer.has_areas
    key = table.find(ZONE_IDS if has_areas else ZONE_IDS + LOOSE_IDS)
    if key is not None:
        table = table.where(~totals_rows(table, [key]))
        zones, record = _by_id(table, key, zoned, reading)
    elif layer is not None and has_areas:
        record = _by_place(layer, zones, zoned)
    else:
        raise table.lacks("the zones' ids", ZONE_IDS, "by renaming it")
    named = [keys.group_by] if isinstance(keys.group_by, str) else keys.group_by
    columns = [table.named(name) for name in named] or _likely_columns(table, key)
    return {table.header[c]: _groups(table, c, zones, record) for c in columns}


def _by_id(table: Table, key: int, zoned: Zoned, reading: Reading) -> tuple[Ids, Ids]:
    """The nodes that the table lists, and the record of each."""
    nodes, written = zoned.network.nodes, table.ids(key)
    at = positions(nodes, respelled(written, respellings(written, nodes)))
    if zoned.zone_nodes is not None and heading(table.header[key]) not in map(heading, NODE_IDS):
        ids, node = zoned.zone_nodes
        own = positions(ids, respelled(written, respellings(written, ids)))
        # zones.csv lists the nodes. Where more ids fit as those, that is what they are.
        if (own >= 0).sum() >= (at >= 0).sum():
            at = np.append(positions(nodes, node), -1)[own]
    if (unknown := at < 0).all():
        mend = "Use the ids of the trip table, or those in a result's zones.csv."
        raise table.error(f"None of these is a zone: {some(written.tolist())}.", mend, 0)
    if unknown.any():
        reading.warn(
            table.path,
            f"{unknown.sum():,} ids are not zones with trips, and are left out: "
            f"{some(written[unknown].tolist())}, first at {table.first(unknown)}.",
        )
    return nodes[at[~unknown]], np.flatnonzero(~unknown)


def _by_place(layer: Layer, zones: Ids, zoned: Zoned) -> Ids:
    """For each zone, the area that holds its centre, or -1."""
    path: Path = layer.table.path
    if (place := zoned.network.coordinates) is None:
        mend = "Add a column zone_id, or give the network its nodes."
        raise InputError("Areas can only group zones that have coordinates.", mend, path)
    points = np.vstack([place.map_points, [np.nan, np.nan]])[positions(place.node, zones)]
    if place.lonlat is not None and layer.crs is not None:
        points = from_lonlat(points, layer.crs)
    if ((record := layer.holding(points)) < 0).all():
        mend = "Check the layer's reference system, and that it is of this city."
        raise InputError("No zone's centre lies in any of these areas.", mend, path)
    return record


def _likely_columns(table: Table, key: int | None) -> list[int]:
    """The only other column, or else those that hold words and do not just name the zones."""
    others = [c for c, name in enumerate(table.header) if name and c != key]
    worded = [
        column
        for column in others
        if not all(is_number(text) or text.lower() in MISSING for text in table.columns[column])
    ]
    shared = [c for c in worded if key is None or len(set(table.columns[c])) < len(table)]
    if likely := others if len(others) == 1 else shared or worded:
        return likely
    raise table.error(
        f"It is not clear which column holds the groups: {some(table.header, 12)}.",
        'Say which, with group_by = "..." under [report].',
    )


def _groups(table: Table, column: int, zones: Ids, record: Ids) -> dict[NodeId, str]:
    groups: dict[NodeId, str] = {}
    for zone, row in zip(zones.tolist(), record.tolist(), strict=True):
        name = "" if row < 0 else plain_spaces(table.columns[column][row])
        if name.lower() not in MISSING and groups.setdefault(zone, name) != name:
            raise table.error(
                f"Zone {zone} is in both '{groups[zone]}' and '{name}'.",
                "Keep one row for each zone. Another way to group them takes another column.",
                row,
            )
    return groups
