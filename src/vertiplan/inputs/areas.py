"""Areas from GeoJSON polygons."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from vertiplan.basics.values import Bools, Floats
from vertiplan.inputs.formats.geojson import Feature, read_features
from vertiplan.inputs.reading import Reading
from vertiplan.model.roads.coordinates import to_lonlat


def inside_areas(path: Path, lon: Floats, lat: Floats) -> Bools:
    """Which points lie in one of the file's polygons, and in none of its holes."""
    from matplotlib.path import Path as Outline

    features, crs = read_features(path, Reading())
    points, inside = np.column_stack([lon, lat]), np.zeros(lon.size, dtype=bool)
    for feature in features:
        for rings in _polygons(feature):
            if crs is not None:
                rings = [np.column_stack(to_lonlat(ring[:, 0], ring[:, 1], crs)) for ring in rings]
            if np.abs(rings[0]).max() > 360:
                raise feature.error("The area is not in degrees.", "Save it as WGS84.")
            outer, *holes = (Outline(ring).contains_points(points) for ring in rings)
            inside |= outer & ~np.any(holes, axis=0)
    return inside


def _polygons(feature: Feature) -> list[list[Floats]]:
    kind, given = feature.geometry.get("type"), feature.geometry.get("coordinates", [])
    try:
        polygons = {"Polygon": [given], "MultiPolygon": given}[str(kind)]
        found = [[np.array(ring, dtype=float)[:, :2] for ring in rings] for rings in polygons]
        if found and all(
            rings and all(r.shape[0] > 2 and r.shape[1] == 2 for r in rings) for rings in found
        ):
            return found
    except (KeyError, TypeError, ValueError, IndexError):
        pass
    raise feature.error("The feature is not an area.", "Give it a Polygon or a MultiPolygon.")
