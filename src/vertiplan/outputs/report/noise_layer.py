"""Contours of the flights' noise, for the map."""

from __future__ import annotations

import itertools

import numpy as np

from vertiplan.basics.values import Floats
from vertiplan.impacts.noise import sound_level
from vertiplan.outputs.report.geometry import Layout
from vertiplan.outputs.report.views import View

GRID = 170
STEPS_DB = (-15, -10, -5, 0, 5)
"""From the level that people are counted above."""
COLOURS = ("#f3e9f5", "#dcbfe3", "#b987c9", "#8e44ad", "#4a148c")
MARGIN = 0.1
FAR_STEPS, FARTHEST = 24, 2
"""Beyond it, ever wider steps reach so many times the flights' span, to close the contours."""


def noise_contours(view: View, layout: Layout) -> list[list[list[Floats]]]:
    """For each step: polygons, each of an outline and its holes."""
    found, flights, geography = view.record.environment, view.flights(), layout.geography
    if found is None or found.noise is None or not flights["from"].size:
        return []
    from contourpy import contour_generator

    def plane(points: Floats) -> Floats:
        km = geography.plane_km(points, view.record.coordinate_unit)
        assert km is not None  # or there would be no flights
        return km

    tracks = geography.tracks(flights["from"], flights["to"])
    drawn = layout.project(tracks.points)
    x, y = _grid_lines(drawn.min(axis=0), drawn.max(axis=0)).T
    listeners = plane(layout.unproject(np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)))
    routes = list(zip(map(plane, tracks.lines()), flights["flights"].tolist(), strict=True))
    level = sound_level(listeners, routes, found.noise.speed_kmh, found.factors)
    contours = contour_generator(x, y, level.reshape(y.size, x.size), fill_type="OuterOffset")
    edges = [*(found.factors.noise_level_dba + step for step in STEPS_DB), 1e3]
    return [
        [
            np.split(points, rings[1:-1])
            for points, rings in zip(*contours.filled(*band), strict=True)
        ]
        for band in itertools.pairwise(edges)
    ]


def _grid_lines(low: Floats, high: Floats) -> Floats:
    span = (high - low).max()
    beyond = span * np.geomspace(MARGIN, FARTHEST, FAR_STEPS)[:, None]
    fine = np.linspace(low - beyond[0], high + beyond[0], GRID)
    return np.vstack([low - beyond[:0:-1], fine, high + beyond[1:]])
