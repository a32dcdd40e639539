"""Where a result's nodes and links lie: in degrees on the globe, or else on their plane."""

from __future__ import annotations

import numpy as np

from vertiplan.basics.values import Floats, Ids, positions
from vertiplan.model.roads.coordinates import plane_km
from vertiplan.model.roads.shapes import Shapes
from vertiplan.outputs.result.details import Details


class Geography:
    """Longitudes run on across the antimeridian, so that a city there stays in one piece."""

    def __init__(self, details: Details) -> None:
        self._details, nodes = details, details.tables["nodes"]
        self._node = nodes["node"]
        self.on_globe = bool(self._node.size and np.isfinite(nodes["lon"]).all())
        self._points = np.column_stack(
            [nodes[axis] for axis in (("lon", "lat") if self.on_globe else "xy")]
        )

    def __bool__(self) -> bool:
        return bool(self._node.size)

    @property
    def points(self) -> Floats:
        """Of all the nodes."""
        return self.in_one_piece(self._points)

    def in_one_piece(self, points: Floats) -> Floats:
        if not self.on_globe:
            return points
        turns = np.round((points[..., :1] - self._points[0, 0]) / 360)
        return np.asarray(points - turns * [360, 0])

    def places(self, nodes: Ids) -> Floats:
        """A row for each, which is NaN for a node without coordinates."""
        padded = np.vstack([self._points, [np.nan, np.nan]])
        return self.in_one_piece(padded[positions(self._node, nodes)])

    def layer(self, name: str) -> Shapes | None:
        own = self._details.shapes.get(name)
        return None if own is None else Shapes(own.start, self.in_one_piece(own.points))

    def road_lines(self) -> Shapes:
        """By road: its own shape, or a straight line, or no points."""
        links = self._details.tables["links"]
        ends = (links[end][links["kind"] == "road"] for end in ("from_node", "to_node"))
        straight, own = self._straight(*ends), self.layer("roads")
        if own is None:
            return straight
        return straight.joined(own).take(np.arange(len(own)) + len(own) * (own.sizes > 1))

    def tracks(self, from_site: Ids, to_site: Ids) -> Shapes:
        """Between open sites, by their names."""
        sites = self._details.tables["sites"]
        names, nodes = sites["name"][sites["open"]], sites["node"][sites["open"]]
        start, end = positions(names, from_site), positions(names, to_site)
        if (own := self.layer("tracks")) is None:
            return self._straight(nodes[start], nodes[end])
        return own.take(start * names.size + end)

    def _straight(self, start: Ids, end: Ids) -> Shapes:
        ends = np.stack([self.places(start), self.places(end)], axis=1)
        lines = Shapes(2 * np.arange(len(ends) + 1), ends.reshape(-1, 2))
        return lines.take(np.where(np.isfinite(ends).all(axis=(1, 2)), np.arange(len(ends)), -1))

    def plane_km(self, points: Floats, unit: str | None) -> Floats | None:
        """None if the coordinates have no known unit."""
        if not self.on_globe and unit is None:
            return None
        return plane_km(points, self._points, None if self.on_globe else unit)
