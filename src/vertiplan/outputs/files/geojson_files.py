"""Roads, flights and sites as GeoJSON."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from vertiplan.basics.values import positions
from vertiplan.outputs.result.tables import Columns, rows, select


def geojson_files(tables: dict[str, Columns]) -> dict[str, bytes]:
    """In WGS84 if the nodes can be placed on the globe, and else in their own coordinates."""
    nodes, links = tables["nodes"], tables["links"]
    if not nodes["node"].size:
        return {}
    on_globe = bool(np.isfinite(nodes["lon"]).all())
    places = np.column_stack([nodes[axis] for axis in (("lon", "lat") if on_globe else "xy")])
    points = [*places.round(7).tolist(), None]

    def collection(table: Columns, *ends: str) -> bytes:
        shapes = zip(*(positions(nodes["node"], table[end]).tolist() for end in ends), strict=True)
        features = [
            {
                "type": "Feature",
                "geometry": _geometry([points[i] for i in shape]),
                "properties": row,
            }
            for shape, row in zip(shapes, rows(_finite(table)), strict=True)
        ]
        document: dict[str, Any] = {"type": "FeatureCollection"}
        if not on_globe:
            document["note"] = "Not WGS84: these are the node file's own coordinates."
        return json.dumps(document | {"features": features}, separators=(",", ":")).encode()

    is_road = links["kind"] == "road"
    roads = {k: v for k, v in select(links, is_road).items() if not k.endswith("_site")}
    flights = {k: v for k, v in select(links, ~is_road).items() if not k.startswith("baseline")}
    return {
        "links.geojson": collection(roads, "from_node", "to_node"),
        "flights.geojson": collection(flights, "from_node", "to_node"),
        "sites.geojson": collection(tables["sites"], "node"),
    }


def _finite(table: Columns) -> Columns:
    return {
        name: np.where(np.isfinite(column), column.astype(object), None)  # type: ignore[call-overload]
        if column.dtype.kind == "f"
        else column
        for name, column in table.items()
    }


def _geometry(points: list[Any]) -> dict[str, Any] | None:
    if None in points:
        return None
    if len(points) == 1:
        return {"type": "Point", "coordinates": points[0]}
    return {"type": "LineString", "coordinates": points}
