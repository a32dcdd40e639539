"""A result's tables with their shapes, for GIS."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from vertiplan.basics.values import Floats
from vertiplan.model.roads.shapes import Shapes
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.geography import Geography
from vertiplan.outputs.result.noise_contours import noise_contours
from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.tables import Columns, select

OF_ROADS_ONLY = ("baseline_", "connector", "flow_change", "delay_change")
DECIMALS = 7
"""A centimetre, in degrees."""


class Layer(NamedTuple):
    table: Columns
    shapes: Any
    """An array with a Shapely geometry for each row, or None where it has no place."""
    kind: str


class Layers(NamedTuple):
    by_name: dict[str, Layer]
    on_globe: bool
    """If so, they are in WGS84. Longitudes run on across the antimeridian."""


def layers_of(result: Record, details: Details) -> Layers:
    geography, tables = Geography(details), details.tables
    if not geography:
        return Layers({}, on_globe=False)
    links, sites = tables["links"], tables["sites"]
    is_road = links["kind"] == "road"
    roads = {k: v for k, v in select(links, is_road).items() if not k.endswith("_site")}
    flights = {k: v for k, v in select(links, ~is_road).items() if not k.startswith(OF_ROADS_ONLY)}
    flights |= tables.get("air_routes", {})  # It has the same rows.
    tracks = geography.tracks(flights["from_site"], flights["to_site"])
    layers = {
        "links": Layer(roads, _lines(geography.road_lines()), "LineString"),
        "flights": Layer(flights, _lines(tracks), "LineString"),
        "sites": Layer(sites, _points(geography.places(sites["node"])), "Point"),
    }
    if (zones := tables.get("zones")) is not None:
        layers["zones"] = Layer(zones, _points(geography.places(zones["zone"])), "Point")
    if bands := [band for band in noise_contours(result, details) if band.polygons]:
        low, high = np.array([band[:2] for band in bands]).T
        areas = np.array([_areas(band.polygons) for band in bands], dtype=object)
        layers["noise"] = Layer({"from_dba": low, "to_dba": high}, areas, "MultiPolygon")
    return Layers(layers, geography.on_globe)


def _points(places: Floats) -> Any:
    import shapely

    return np.where(np.isnan(places[:, 0]), None, shapely.points(places.round(DECIMALS)))


def _lines(shapes: Shapes) -> Any:
    import shapely

    lines = np.full(len(shapes), None)
    if shapes.points.size:
        shapely.linestrings(shapes.points.round(DECIMALS), indices=shapes.owner, out=lines)
    return lines


def _areas(polygons: list[list[Floats]]) -> Any:
    import shapely

    rounded = [[ring.round(DECIMALS) for ring in rings] for rings in polygons]
    return shapely.MultiPolygon([(outline, holes) for outline, *holes in rounded])
