"""A result's layers as GeoJSON, by RFC 7946."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from vertiplan.outputs.result.layers import DECIMALS, Layer, Layers
from vertiplan.outputs.result.tables import Columns, rows

Line = list[list[float]]
NOT_ON_THE_GLOBE = (
    "GeoJSON holds only WGS84, and these coordinates are on a plane. So they are in the property "
    "wkt. To get geometries, set crs under [network]."
)


def geojson_files(layers: Layers) -> dict[str, bytes]:
    return {
        f"{name}.geojson": _collection(layer, layers.on_globe)
        for name, layer in layers.by_name.items()
    }


def _collection(layer: Layer, on_globe: bool) -> bytes:
    document: dict[str, Any] = {"type": "FeatureCollection"}
    table, geometries = _finite(layer.table), [None] * len(layer.shapes)
    if on_globe:
        geometries = _geometries(layer)
    else:
        document["note"] = NOT_ON_THE_GLOBE
        table["wkt"] = np.array(_texts(layer), dtype=object)
    features = [
        {"type": "Feature", "geometry": geometry, "properties": row}
        for geometry, row in zip(geometries, rows(table), strict=True)
    ]
    return json.dumps(document | {"features": features}, separators=(",", ":")).encode()


def _finite(table: Columns) -> Columns:
    return {
        name: np.where(np.isfinite(column), column.astype(object), None)  # type: ignore[call-overload]
        if column.dtype.kind == "f"
        else column
        for name, column in table.items()
    }


def _lines(layer: Layer) -> list[Line]:
    import shapely

    points = shapely.get_coordinates(layer.shapes).tolist()
    ends = np.cumsum(shapely.get_num_coordinates(layer.shapes)).tolist()
    return [points[a:b] for a, b in zip([0, *ends], ends, strict=False)]


def _texts(layer: Layer) -> list[str | None]:
    def text(line: Line) -> str | None:
        points = ", ".join(f"{x} {y}" for x, y in line)
        return f"{layer.kind.upper()} ({points})" if line else None

    if layer.kind == "MultiPolygon":
        return [area.wkt for area in layer.shapes]
    return [*map(text, _lines(layer))]


def _geometries(layer: Layer) -> list[Any]:
    import shapely

    if layer.kind == "MultiPolygon":
        return [shapely.geometry.mapping(_areas_within_180(area)) for area in layer.shapes]
    return [*map(_geometry, _lines(layer))]


def _areas_within_180(areas: Any) -> Any:
    """Cut at the antimeridian, with outlines anticlockwise."""
    import shapely
    from shapely.affinity import translate

    parts = list(areas.geoms)
    if areas.bounds[0] < -180 or areas.bounds[2] > 180:
        shifted = (translate(areas, turn) for turn in (-360, 0, 360))
        cut = shapely.get_parts([shapely.clip_by_rect(one, -180, -90, 180, 90) for one in shifted])
        parts = [part for part in cut if part.geom_type == "Polygon" and not part.is_empty]
    return shapely.MultiPolygon([shapely.geometry.polygon.orient(part) for part in parts])


def _geometry(line: Line) -> dict[str, Any] | None:
    if not line:
        return None
    parts = [line] if all(-180 <= lon <= 180 for lon, _ in line) else _within_180(line)
    if len(line) == 1:
        return {"type": "Point", "coordinates": parts[0][0]}
    if parts[1:]:
        return {"type": "MultiLineString", "coordinates": parts}
    return {"type": "LineString", "coordinates": parts[0]}


def _within_180(line: Line) -> list[Line]:
    """Cut where it crosses the antimeridian. Its longitudes run on past there without a jump."""
    turns = [math.floor((lon + 180) / 360) for lon, _ in line]
    parts: list[Line] = [[]]
    for number, ((lon, lat), turn) in enumerate(zip(line, turns, strict=True)):
        if number and turn != turns[number - 1]:
            (last_lon, last_lat), edge = (
                line[number - 1],
                math.copysign(180, turn - turns[number - 1]),
            )
            along = (edge + 360 * turns[number - 1] - last_lon) / (lon - last_lon)
            crossing = round(last_lat + along * (lat - last_lat), DECIMALS)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([round(lon - 360 * turn, DECIMALS), lat])
    return parts
