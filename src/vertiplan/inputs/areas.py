"""Areas from GeoJSON polygons."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.values import Bools, Floats
from vertiplan.inputs.formats.geojson import read_features
from vertiplan.inputs.reading import Reading
from vertiplan.model.roads.coordinates import to_lonlat


def read_areas(path: Path, reading: Reading, on_globe: bool = True) -> list[list[Floats]]:
    """Each polygon's rings: in degrees, or else as they are written."""
    features, crs = read_features(path, reading)
    areas = []
    for feature in features:
        for rings in feature.polygons():
            if on_globe and crs is not None:
                rings = [np.column_stack(to_lonlat(ring[:, 0], ring[:, 1], crs)) for ring in rings]
            if on_globe and (np.abs(rings[0]).max(axis=0) > [360, 90]).any():
                raise feature.error(
                    "The area is not in degrees.", "Save it as WGS84, with longitude first."
                )
            areas.append(rings)
    return areas


def inside(areas: Sequence[Sequence[Any]], points: Floats) -> Bools:
    """Which points lie in one of the areas, and in none of its holes."""
    import shapely

    within = np.zeros(len(points), dtype=bool)
    for outline, *holes in areas:
        within |= shapely.intersects_xy(shapely.Polygon(outline, holes), *points.T)
    return within
