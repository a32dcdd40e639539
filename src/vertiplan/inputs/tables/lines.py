"""Turns a layer of lines into a table of links and their nodes."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from vertiplan.basics.values import Floats, Ints, ids
from vertiplan.inputs.tables.links import LinkReader
from vertiplan.inputs.tables.nodes import Nodes
from vertiplan.inputs.tables.table import Geometry, Table


def complete(reader: LinkReader, layer: Geometry, nodes: Nodes | None) -> Nodes:
    """Add the ends and lengths that the attributes lack to the reader's table."""
    if reader.column("length") is None and layer.length_km is not None:
        reader.table = _with(reader.table, "length_km", list(map(repr, layer.length_km.tolist())))
        reader.keys = reader.keys.model_copy(update={"length_unit": None})
    if nodes is None or reader.column("from_node") is not None:
        return nodes or _nodes_at_ends(reader, layer)
    return _join_by_position(reader, layer, nodes)


def _with(table: Table, name: str, column: list[str]) -> Table:
    return replace(table, header=[*table.header, name], columns=[*table.columns, column])


def _nodes_at_ends(reader: LinkReader, layer: Geometry) -> Nodes:
    """A line may be drawn backwards, so a node goes where most of its lines have an end."""
    what = "the node that each line starts at (or name a layer of nodes, with nodes =)"
    tails = reader.table.ids(reader.required("from_node", what)).astype(str).tolist()
    heads = reader.table.ids(reader.required("to_node", "the node that each line ends at"))
    lines = list(
        zip(
            tails,
            heads.astype(str).tolist(),
            map(tuple, layer.first),
            map(tuple, layer.last),
            strict=True,
        )
    )
    votes: dict[str, Counter[tuple[float, ...]]] = defaultdict(Counter)
    for tail, head, first, last in lines:
        votes[tail].update({first: 1001, last: 1000})
        votes[head].update({last: 1001, first: 1000})
    place = {node: count.most_common(1)[0][0] for node, count in votes.items()}
    for tail, head, first, last in lines:
        if place[tail] == place[head]:  # A dead end, whose only line is drawn backwards.
            place[min(tail, head, key=lambda n: len(votes[n]))] = (
                first if place[tail] == last else last
            )
    x, y = np.array(list(place.values())).T
    return Nodes(reader.table.path, ids("node", np.array(list(place))), x, y, layer.crs)


def _join_by_position(reader: LinkReader, layer: Geometry, nodes: Nodes) -> Nodes:
    """Line ends on a listed node take its id. Other ends that coincide become new nodes."""
    from scipy.spatial import KDTree

    ends = np.vstack([layer.first, layer.last])
    known = np.nan_to_num(np.column_stack([nodes.x, nodes.y]), nan=1e30)
    reach = 1e-3 * np.median(np.hypot(*(layer.last - layer.first).T)) + 1e-12
    distance, nearest = KDTree(known).query(ends)
    listed = distance <= reach
    if not listed.any():
        raise reader.table.error(
            f"No line ends at a node of {nodes.path.name}.",
            "Save both in the same coordinate system, or give the lines from_node and to_node.",
        )
    names = nodes.node.astype(str).astype(object)[nearest]
    fresh, number = _merged(ends[~listed], reach)
    fresh_names = np.array([f"junction {i + 1}" for i in range(len(fresh))], dtype=object)
    names[~listed] = fresh_names[number]
    for name, column in zip(("from_node", "to_node"), np.split(names, 2), strict=True):
        reader.table = _with(reader.table, name, column.tolist())
    return Nodes(
        nodes.path,
        ids("node", np.append(nodes.node.astype(str).astype(object), fresh_names)),
        np.append(nodes.x, fresh[:, 0]),
        np.append(nodes.y, fresh[:, 1]),
        nodes.crs or layer.crs,
        None if nodes.zone is None else np.append(nodes.zone, [""] * len(fresh)),
        None if nodes.centroid is None else np.append(nodes.centroid, np.zeros(len(fresh), bool)),
    )


def _merged(points: Floats, reach: float) -> tuple[Floats, Ints]:
    from scipy.spatial import KDTree

    near: Any = KDTree(points).query_ball_point(points, reach) if len(points) else []
    kept, number = np.unique(
        np.array([min(group) for group in near], np.int64), return_inverse=True
    )
    return points[kept], number
