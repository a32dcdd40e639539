"""Contours of the flights' noise, for the map and for GIS."""

from __future__ import annotations

import itertools
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from vertiplan.basics.values import Floats
from vertiplan.impacts.noise import sound_level
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.geography import Geography
from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.tables import flown_routes

GRID = 170
STEPS_DB = (-15, -10, -5, 0, 5)
"""From the level that people are counted above."""
MARGIN = 0.1
FAR_STEPS, FARTHEST = 24, 2
"""Beyond it, ever wider steps reach so many times the flights' span, to close the contours."""


class Band(NamedTuple):
    from_dba: float
    to_dba: float
    polygons: list[list[Floats]]
    """Each is an outline and its holes, in the coordinates of the result's `Geography`."""


_DRAWN: WeakKeyDictionary[Details, list[Band]] = WeakKeyDictionary()
"""Saving a result needs them for its report and for its layers."""


def noise_contours(result: Record, details: Details) -> list[Band]:
    if details not in _DRAWN:
        _DRAWN[details] = _bands(result, details)
    return _DRAWN[details]


def _bands(result: Record, details: Details) -> list[Band]:
    found, geography = result.environment, Geography(details)
    flights = flown_routes(details.tables, result.flights)
    if found is None or found.noise is None or not flights["from"].size:
        return []
    from contourpy import contour_generator

    def plane(points: Floats) -> Floats:
        km = geography.plane_km(points, result.coordinate_unit)
        assert km is not None  # or there would be no flights
        return km

    tracks = geography.tracks(flights["from"], flights["to"])
    x, y = _grid_lines(tracks.points.min(axis=0), tracks.points.max(axis=0)).T
    listeners = plane(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2))
    routes = list(zip(map(plane, tracks.lines()), flights["flights"].tolist(), strict=True))
    level = sound_level(listeners, routes, found.noise.speed_kmh, found.factors)
    contours = contour_generator(x, y, level.reshape(y.size, x.size), fill_type="OuterOffset")
    edges = [*(found.factors.noise_level_dba + step for step in STEPS_DB), np.inf]
    return [
        Band(
            low,
            high,
            [
                np.split(points, rings[1:-1])
                for points, rings in zip(*contours.filled(low, min(high, 1e3)), strict=True)
            ],
        )
        for low, high in itertools.pairwise(edges)
    ]


def _grid_lines(low: Floats, high: Floats) -> Floats:
    span = (high - low).max()
    beyond = span * np.geomspace(MARGIN, FARTHEST, FAR_STEPS)[:, None]
    fine = np.linspace(low - beyond[0], high + beyond[0], GRID)
    return np.vstack([low - beyond[:0:-1], fine, high + beyond[1:]])
