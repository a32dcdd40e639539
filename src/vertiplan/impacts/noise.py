"""A screening figure for noise: the sound of an hour's flights, averaged over that hour (Leq).

Each aircraft is a point source whose sound spreads evenly, with no buildings, wind or absorption.
Its exposure along a straight leg is then an arctangent. A take-off or a landing is a source that
stands at the site for a while.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from vertiplan.basics.values import Floats
from vertiplan.model.valuation import Environment

CRUISE_REFERENCE_KM, TAKEOFF_REFERENCE_KM = 0.5, 0.1
"""The distances that the two levels are given for. Nobody is taken to be nearer a pad."""


def sound_level(
    listeners: Floats,
    tracks: Sequence[tuple[Floats, float]],
    speed_kmh: float,
    factors: Environment,
) -> Floats:
    """In dBA, and at least 0. Each track comes with its flights an hour. Points are in km."""
    height = factors.cruise_height_m / 1000
    cruise = 10 ** (factors.cruise_dba / 10) * CRUISE_REFERENCE_KM**2 / speed_kmh
    on_pad = 10 ** (factors.takeoff_dba / 10) * factors.takeoff_seconds / 3600
    legs: dict[tuple[tuple[float, ...], ...], float] = {}
    pads: dict[tuple[float, ...], float] = {}
    for track, flights in tracks:
        points = [tuple(point) for point in track.tolist()]
        for pad in (points[0], points[-1]):
            pads[pad] = pads.get(pad, 0) + flights
        for leg in map(tuple, map(sorted, itertools.pairwise(points))):
            legs[leg] = legs.get(leg, 0) + flights
    energy = np.zeros(len(listeners))
    for pad, movements in pads.items():
        squared = ((listeners - pad) ** 2).sum(axis=1)
        energy += movements * on_pad / np.maximum(squared / TAKEOFF_REFERENCE_KM**2, 1)
    for (start, end), flights in legs.items():
        step, (east, north) = np.subtract(end, start), (listeners - start).T
        if length := float(np.hypot(*step)):
            along = (east * step[0] + north * step[1]) / length
            nearest = np.hypot((east * step[1] - north * step[0]) / length, height)
            swept = np.arctan((length - along) / nearest) + np.arctan(along / nearest)
            energy += flights * cruise * swept / nearest
    return np.asarray(10 * np.log10(np.maximum(energy, 1)))
