"""What a way's tags say of driving on it, by OpenStreetMap's wiki."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from vertiplan.basics.values import KM_PER_UNIT
from vertiplan.inputs.osm.road_classes import RoadClass

Tags = Mapping[str, str]
SIDES = ("forward", "backward")
VEHICLES = ("motorcar", "motor_vehicle", "vehicle", "access")
"""From the most particular key, which counts first, to the most general."""
BARRED = frozenset(
    {"no", "private", "agricultural", "forestry", "delivery", "emergency", "military", "permit"}
    | {"customers", "bus", "psv", "official"}
)
SPEED_WORDS = {"none": 130.0, "walk": 7.0, "living_street": 10.0, "urban": 50.0, "rural": 90.0}
SPEED_WORDS |= {"nsl_single": 60 * KM_PER_UNIT["mi"], "nsl_dual": 70 * KM_PER_UNIT["mi"]}
"""Usual values in km/h, for a limit that is given in words, as in DE:urban."""
KMH_PER_UNIT = {
    "": 1.0,
    "km/h": 1.0,
    "kmh": 1.0,
    "kph": 1.0,
    "mph": KM_PER_UNIT["mi"],
    "knots": 1.852,
}
FASTEST_KMH, MOST_LANES = 200, 16
KEYS = frozenset(
    {"highway", "junction", "area", "lanes:both_ways", "oneway"}
    | {f"oneway:{vehicle}" for vehicle in VEHICLES}
    | {
        key + side
        for key in (*VEHICLES, "maxspeed", "lanes", "lanes:bus", "lanes:psv")
        for side in ("", ":forward", ":backward")
    }
)
"""All that matter here."""


class Side(NamedTuple):
    """One direction of a way. It is closed if it has no lanes."""

    speed_kmh: float
    lanes: float
    speed_is_guessed: bool
    lanes_are_guessed: bool


def directions(tags: Tags) -> tuple[bool, bool]:
    """Whether traffic goes forward and backward, whoever may use the way."""
    stated = (
        tags.get(key)
        for key in ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
    )
    oneway = next(filter(None, stated), "")
    if oneway in ("-1", "reverse"):
        return False, True
    if oneway in ("no", "false", "0", "alternating"):
        return True, True
    if oneway == "reversible":  # Its direction depends on the time of day.
        return False, False
    is_implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return True, not (oneway in ("yes", "true", "1") or is_implied)


def sides(tags: Tags, usual: RoadClass) -> tuple[Side, Side]:
    runs = directions(tags)
    found = []
    for side, other, is_open in zip(SIDES, SIDES[::-1], runs, strict=True):
        speed = speed_kmh(tags.get(f"maxspeed:{side}", "")) or speed_kmh(tags.get("maxspeed", ""))
        lanes = _lanes(tags, side, other, all(runs))
        is_open = is_open and _lets_cars(tags, side)
        found.append(
            Side(speed or usual.speed_kmh, (lanes or usual.lanes) * is_open, not speed, not lanes)
        )
    return found[0], found[1]


def _lets_cars(tags: Tags, side: str) -> bool:
    stated = (tags.get(key) for vehicle in VEHICLES for key in (f"{vehicle}:{side}", vehicle))
    access = next(filter(None, stated), "yes")
    return tags.get("area") != "yes" and not {a.strip() for a in access.split(";")} <= BARRED


def speed_kmh(text: str) -> float | None:
    """Of several limits, the lowest. A unit after the last is for them all."""
    speeds, parts = [], re.split(r"[;|]", text.lower())
    for part in parts:
        word = part.strip().rpartition(":")[2]
        if number := re.fullmatch(r"(?:zone)?([0-9]+(?:\.[0-9]+)?) ?([a-z/]*)", word):
            unit = number[2] or "mph" * (parts[-1].endswith("mph") or part.startswith("gb:"))
            speeds.append(float(number[1]) * KMH_PER_UNIT.get(unit, 0))
        else:
            speeds.append(SPEED_WORDS.get(word, 0))
    return min((speed for speed in speeds if 0 < speed <= FASTEST_KMH), default=None)


def _count(text: str | None) -> float:
    numbers = [float(n) for n in re.findall(r"[0-9]+(?:\.[0-9]+)?", text or "")]
    return min((number for number in numbers if 0 < number <= MOST_LANES), default=0)


def _lanes(tags: Tags, side: str, other: str, is_two_way: bool) -> float:
    """`lanes` counts both directions, and also the lanes for turning and for buses."""

    def this_way(key: str, shared: float = 0) -> float:
        own, rest = _count(tags.get(f"{key}:{side}")), _count(tags.get(f"{key}:{other}"))
        left = _count(tags.get(key)) - shared - rest
        return own or max(left / 2 if is_two_way and not rest else left, 0)

    lanes = this_way("lanes", _count(tags.get("lanes:both_ways")))
    return max(lanes - (this_way("lanes:bus") or this_way("lanes:psv")), min(lanes, 1))
