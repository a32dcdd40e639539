"""GeoJSON features, read without a GIS library."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.basics.values import Floats
from vertiplan.inputs.reading import Reading


@dataclass(frozen=True)
class Feature:
    path: Path
    number: int
    properties: dict[str, Any]
    """With names in lower case."""
    geometry: dict[str, Any]

    def error(self, problem: str, mend: str) -> InputError:
        return InputError(problem, mend, self.path, f"feature {self.number}")

    def point(self, takes_areas: bool = False) -> tuple[float, float]:
        """With `takes_areas`, a polygon gives a point within it."""
        kind, place = self.geometry.get("type"), self.geometry.get("coordinates")
        if takes_areas and kind in ("Polygon", "MultiPolygon"):
            import shapely

            areas = shapely.MultiPolygon([(outline, holes) for outline, *holes in self.polygons()])
            kind, place = "Point", list(areas.point_on_surface().coords[0])
        if kind == "MultiPoint" and isinstance(place, list) and len(place) == 1:
            kind, place = "Point", place[0]
        if kind == "Point" and isinstance(place, list) and len(place) >= 2:
            x, y = place[:2]
            if all(type(part) in (int, float) and abs(part) < 1e12 for part in (x, y)):
                return float(x), float(y)
        raise self.error("The feature is not a point.", "Give it a Point geometry.")

    def polygons(self) -> list[list[Floats]]:
        kind, given = self.geometry.get("type"), self.geometry.get("coordinates", [])
        try:
            polygons = {"Polygon": [given], "MultiPolygon": given}[str(kind)]
            found = [[np.array(ring, dtype=float)[:, :2] for ring in rings] for rings in polygons]
            if found and all(
                rings
                and all(
                    r.shape[0] > 3 - (r[0] != r[-1]).any()
                    and r.shape[1] == 2
                    and (np.abs(r) < 1e12).all()
                    for r in rings
                )
                for rings in found
            ):
                return found
        except (KeyError, TypeError, ValueError, IndexError):
            pass
        raise self.error("The feature is not an area.", "Give it a Polygon or a MultiPolygon.")


def read_features(path: Path, reading: Reading) -> tuple[list[Feature], str | None]:
    """The features, and the file's coordinate system if that is not lon/lat."""
    try:
        document = json.loads(reading.text(path))
    except json.JSONDecodeError as error:
        raise InputError(
            f"The file is not valid JSON: {error.msg}.",
            "If it was cut short, export it again.",
            path,
            error.lineno,
        ) from None
    except RecursionError:
        document = None
    document = _table(document)
    if document.get("type") in ("Polygon", "MultiPolygon"):
        document = {"type": "Feature", "geometry": document}
    raw = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(raw, list) or not raw:
        raise InputError("The file has no GeoJSON features.", "Export a FeatureCollection.", path)
    features = []
    for number, item in enumerate(map(_table, raw), 1):
        own = {"id": item["id"]} if "id" in item else {}
        named = {name.strip().lower(): v for name, v in _table(item.get("properties")).items()}
        features.append(Feature(path, number, own | named, _table(item.get("geometry"))))
    crs = str(_table(_table(document.get("crs")).get("properties")).get("name", "CRS84"))
    return features, None if crs.endswith(("CRS84", ":4326")) else crs


def _table(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}
