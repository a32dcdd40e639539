"""The fields of a network from a NetworkX graph, such as OSMnx makes. NetworkX is not imported."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.model.roads.coordinates import Coordinates


def graph_fields(graph: Any, lane_capacity: float | None) -> dict[str, Any]:
    rows = []
    for tail, head, edge in graph.edges(data=True):
        try:
            values = [_time_min(edge), _capacity(edge, lane_capacity)]
            values += [float(edge.get(name, default)) for name, default in _OPTIONAL.items()]
        except InputError as error:
            raise InputError(f"Edge {tail} to {head} {error.problem}", error.mend) from None
        except (TypeError, ValueError, ZeroDivisionError):
            raise InputError(f"Edge {tail} to {head} has a value that is no number.") from None
        rows.append((tail, head, *values))
        if not graph.is_directed():
            rows.append((head, tail, *values))
    names = ("from_node", "to_node", "time_min", "capacity", *_OPTIONAL)
    columns = [_flat(column) for column in zip(*rows, strict=True)] or [[]] * len(names)
    fields: dict[str, Any] = dict(zip(names, columns, strict=True))
    if np.isnan(np.array(fields["length"], dtype=float)).any():
        del fields["length"]
    elif "crs" in graph.graph:  # OSMnx always sets it, and measures in metres.
        fields["length_unit"] = "m"
    placed = [(n, at["x"], at["y"]) for n, at in graph.nodes(data=True) if {"x", "y"} <= set(at)]
    if placed:
        node, x, y = map(_flat, zip(*placed, strict=True))
        crs = graph.graph.get("crs")
        fields["coordinates"] = Coordinates(node, x, y, crs=None if crs is None else str(crs))
    return fields


_OPTIONAL = {"b": 0.15, "power": 4.0, "length": math.nan}


def _flat(values: tuple[Any, ...]) -> Any:
    """One entry each, even where a node's name is a tuple."""
    return np.fromiter(values, dtype=object, count=len(values))


def _time_min(edge: dict[str, Any]) -> float:
    if "time_min" in edge:
        return float(edge["time_min"])
    if "travel_time" in edge:
        return float(edge["travel_time"]) / 60
    if "length" in edge and "speed_kph" in edge:
        return 0.06 * float(edge["length"]) / float(edge["speed_kph"])
    raise InputError(
        "has no time.",
        "Give every edge time_min, or travel_time in seconds, as OSMnx's add_edge_speeds and "
        "add_edge_travel_times do.",
    )


def _capacity(edge: dict[str, Any], lane_capacity: float | None) -> float:
    if "capacity" in edge:
        return float(edge["capacity"])
    if lane_capacity is None:
        raise InputError(
            "has no capacity.", "Give every edge one, or pass lane_capacity, in trips per hour."
        )
    # OpenStreetMap counts the lanes of both directions, and a merged edge lists several counts.
    lanes = min(map(float, re.findall(r"\d+\.?\d*", str(edge.get("lanes")))), default=1)
    return lane_capacity * max(lanes if edge.get("oneway", True) else lanes / 2, 1)
