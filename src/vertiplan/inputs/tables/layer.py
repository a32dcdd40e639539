"""A GIS layer, whatever file it was in, and its shapes as points, lines or areas."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vertiplan.basics.values import Bools, Floats, Ints
from vertiplan.inputs.tables.table import Geometry, Table
from vertiplan.model.roads.coordinates import geodesic_km, to_lonlat
from vertiplan.model.roads.shapes import Shapes

_POINT, _LINE, _POLYGON, _MULTIPOINT, _MULTILINE, _MULTIPOLYGON = 0, 1, 3, 4, 5, 6
"""Shapely's numbers for the kinds of shape."""
_FARTHEST = 1e12
"""No reference system has coordinates this large."""


@dataclass(frozen=True, eq=False)
class Layer:
    table: Table
    shapes: Any
    """An array with a Shapely geometry for each record, or None where it has none."""
    crs: str | None

    def as_points(self, takes_areas: bool) -> Table:
        """With `takes_areas`, an area gives a point within it, and a record may have no shape."""
        import shapely

        is_point = self._is(_POINT, _MULTIPOINT) & (shapely.get_num_coordinates(self.shapes) == 1)
        if not takes_areas:
            self._require(is_point, "a point", "Give it a Point geometry.")
        if self.unplaced.all():
            return self.table  # Its columns may say where things are.
        is_area = self._is(_POLYGON, _MULTIPOLYGON)
        fits = is_point | is_area | self.unplaced
        self._require(fits, "a point or an area", "Give it one Point, or a Polygon.")
        shapes = self.shapes.copy()
        shapes[is_area] = shapely.point_on_surface(shapes[is_area])
        return replace(self.table, geometry=Geometry(_as_shapes(shapes), self.crs))

    def as_middles(self) -> Table:
        """Any shape gives one point: the middle of a line, or else a point on it."""
        import shapely

        is_line, shapes = self._is(_LINE, _MULTILINE), shapely.point_on_surface(self.shapes)
        shapes[is_line] = shapely.line_interpolate_point(self.shapes[is_line], 0.5, normalized=True)
        return replace(self, shapes=shapes).as_points(takes_areas=True)

    def as_lines(self) -> Table:
        self._require(self._is(_LINE, _MULTILINE), "a line", "Mend or remove the feature.")
        lines, crs, length_km = _as_shapes(self.shapes), self.crs, None
        if crs == "EPSG:4326" and np.abs(lines.points[:, 1]).max() > 90:
            crs = None  # GDAL takes any GeoJSON without a reference system for degrees.
        if crs:
            lon, lat = to_lonlat(lines.points[:, 0], lines.points[:, 1], crs)
            owner = lines.owner
            steps = geodesic_km(lon[:-1], lat[:-1], lon[1:], lat[1:]) * (np.diff(owner) == 0)
            length_km = np.bincount(owner[1:], steps, len(lines)).astype(float)
        return replace(self.table, geometry=Geometry(lines, crs, length_km))

    def as_areas(self, in_degrees: bool) -> list[list[Floats]]:
        """Each polygon's outline and holes: as lon and lat, or else as they are written."""
        import shapely

        parts, record = self.shapes, np.arange(len(self.table))
        while (shapely.get_type_id(parts) >= _MULTIPOINT).any():  # Collections may be nested.
            parts, whole = shapely.get_parts(parts, return_index=True)
            record = record[whole]
        is_polygon = (shapely.get_type_id(parts) == _POLYGON) & ~shapely.is_empty(parts)
        parts, record = parts[is_polygon], record[is_polygon]
        self._require(
            np.isin(np.arange(len(self.table)), record) | self.unplaced,
            "an area",
            "Give it a Polygon or a MultiPolygon. In a GIS, a buffer makes one of a point or line.",
        )
        rings, polygon = shapely.get_rings(parts, return_index=True)
        rings_as_lines = _as_shapes(rings)
        if in_degrees and self.crs is not None and rings.size:
            x, y = rings_as_lines.points.T
            rings_as_lines = replace(
                rings_as_lines, points=np.column_stack(to_lonlat(x, y, self.crs))
            )
        areas: list[list[Floats]] = [[] for _ in parts]
        for number, ring in zip(polygon.tolist(), rings_as_lines.lines(), strict=True):
            if in_degrees and (np.abs(ring) > [360, 90]).any():
                raise self.table.error(
                    "The area is not in degrees.",
                    "Save it with its reference system, or as WGS84 with longitude first.",
                    int(record[number]),
                )
            areas[number].append(ring)
        return areas

    @property
    def has_areas(self) -> bool:
        return bool(self._is(_POLYGON, _MULTIPOLYGON).any())

    def holding(self, points: Floats) -> Ints:
        """For each point, the first record whose area holds it, or -1."""
        import shapely

        found = np.full(len(points), -1)
        for record in np.flatnonzero(self._is(_POLYGON, _MULTIPOLYGON))[::-1]:
            found[shapely.intersects_xy(self.shapes[record], *points.T)] = record
        return found

    @property
    def unplaced(self) -> Bools:
        import shapely

        return np.asarray(shapely.is_missing(self.shapes) | shapely.is_empty(self.shapes))

    def _is(self, *kinds: int) -> Bools:
        import shapely

        return np.isin(shapely.get_type_id(self.shapes), kinds) & ~self.unplaced

    def _require(self, fits: Bools, what: str, mend: str) -> None:
        import shapely

        points, record = shapely.get_coordinates(self.shapes, return_index=True)
        fits = fits.copy()
        fits[record[~(np.abs(points) < _FARTHEST).all(axis=1)]] = False
        if not fits.all():
            raise self.table.error(f"The feature is not {what}.", mend, int(fits.argmin()))


def _as_shapes(shapes: Any) -> Shapes:
    import shapely

    points, owner = shapely.get_coordinates(shapes, return_index=True)
    return Shapes(np.searchsorted(owner, np.arange(len(shapes) + 1)), points)
