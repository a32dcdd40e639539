"""Where a result's nodes and links lie: in degrees on the globe, or else on their plane."""

from __future__ import annotations

import numpy as np

from vertiplan.basics.values import Floats, Ids, positions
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

    def in_one_piece(self, points: Floats) -> Floats:
        if not self.on_globe:
            return points
        turns = np.round((points[..., :1] - self._points[0, 0]) / 360)
        return np.asarray(points - turns * [360, 0])

    def places(self, nodes: Ids) -> Floats:
        """A row for each, which is NaN for a node without coordinates."""
        padded = np.vstack([self._points, [np.nan, np.nan]])
        return self.in_one_piece(padded[positions(self._node, nodes)])

    def link_lines(self) -> Shapes:
        """By row of the table of links: its own shape, or a straight line, or no points."""
        links, own = self._details.tables["links"], self._details.shapes
        ends = np.stack([self.places(links[end]) for end in ("from_node", "to_node")], axis=1)
        straight = Shapes(2 * np.arange(len(ends) + 1), ends.reshape(-1, 2))
        chosen = np.where(np.isfinite(ends).all(axis=(1, 2)), np.arange(len(ends)), -1)
        if own is None:
            return straight.take(chosen)
        both = straight.joined(Shapes(own.start, self.in_one_piece(own.points)))
        return both.take(np.where(own.sizes > 1, len(ends) + np.arange(len(ends)), chosen))
