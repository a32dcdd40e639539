"""Where a result's nodes, links and sites lie on a flat map."""

from __future__ import annotations

import numpy as np

from vertiplan.basics.values import Floats, Ids, positions
from vertiplan.outputs.result.tables import Columns

EARTH_RADIUS_M = 6_378_137.0


class Layout:
    """Web Mercator where the nodes are on the globe, and else their own plane."""

    def __init__(self, nodes: Columns) -> None:
        self._node = nodes["node"]
        self.on_globe = bool(self._node.size and np.isfinite(nodes["lon"]).all())
        self._x, self._y = nodes["x"], nodes["y"]
        if self.on_globe:
            self._x = EARTH_RADIUS_M * np.radians(nodes["lon"])
            self._y = EARTH_RADIUS_M * np.arcsinh(np.tan(np.radians(nodes["lat"].clip(-85, 85))))

    def __bool__(self) -> bool:
        return bool(self._node.size)

    def place(self, nodes: Ids) -> tuple[Floats, Floats]:
        """x and y, which are NaN for a node without coordinates."""
        found = positions(self._node, nodes)
        return np.append(self._x, np.nan)[found], np.append(self._y, np.nan)[found]

    def segments(self, links: Columns) -> Floats:
        """Links by (from, to) by (x, y)."""
        ends = [np.column_stack(self.place(links[end])) for end in ("from_node", "to_node")]
        return np.stack(ends, axis=1)


def arcs(segments: Floats, points: int = 17) -> Floats:
    """Curves that bow to the right, so that flights out and back do not hide each other."""
    start, end = segments[:, :1], segments[:, 1:]
    along = np.linspace(0, 1, points)[:, None]
    right = (end - start)[..., ::-1] * [1, -1]
    return start + along * (end - start) + 0.3 * along * (1 - along) * right
