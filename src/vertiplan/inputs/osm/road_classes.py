"""What a road is taken to be like, where OpenStreetMap does not say.

Capacities follow the Highway Capacity Manual in round figures. A freeway lane carries about 2,000
vehicles an hour. A lane at a signal passes 1,900 for each hour of green, and a main street has
green for a little under half of the time. Speeds are common legal limits.
"""

from __future__ import annotations

from typing import NamedTuple

from vertiplan.basics.errors import InputError, suggest
from vertiplan.inputs.scenario.schema import OsmKeys


class RoadClass(NamedTuple):
    speed_kmh: float
    lanes: float
    """In each direction."""
    capacity_per_lane: float


CLASSES = {
    "motorway": RoadClass(100, 2, 2000),
    "trunk": RoadClass(80, 2, 1500),
    "primary": RoadClass(60, 2, 900),
    "secondary": RoadClass(50, 1, 800),
    "tertiary": RoadClass(40, 1, 700),
    "motorway_link": RoadClass(60, 1, 1500),
    "trunk_link": RoadClass(50, 1, 1200),
    "primary_link": RoadClass(40, 1, 900),
    "secondary_link": RoadClass(40, 1, 800),
    "tertiary_link": RoadClass(30, 1, 700),
    "unclassified": RoadClass(40, 1, 600),
    "residential": RoadClass(30, 1, 500),
    "living_street": RoadClass(10, 1, 300),
    "service": RoadClass(20, 1, 300),
}
MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
AT_SIGNALS = CLASSES["primary"].capacity_per_lane
"""The most that a lane carries on a road with traffic signals, unless the scenario says more."""


def chosen_classes(keys: OsmKeys) -> dict[str, RoadClass]:
    """Each class brings its link roads."""
    asked = MAIN_ROADS if keys.classes is None else keys.classes
    for name in (*asked, *keys.roads):
        if name not in CLASSES:
            raise InputError(f"'{name}' is not a class of road for cars.", suggest(name, CLASSES))
    return {
        name: usual._replace(
            **(keys.roads[name].model_dump(exclude_none=True) if name in keys.roads else {})
        )
        for name, usual in CLASSES.items()
        if name in asked or name.removesuffix("_link") in asked
    }
