"""Which of a scenario's values are still as they were guessed for it.

One counts as long as it carries the mark ASSUMPTION, on its line or in the comment above. A changed
value does not count, even if the mark was left.
"""

from __future__ import annotations

import re
import tomllib
from typing import Any

from vertiplan.inputs.scenario.parse import key_lines
from vertiplan.model.source import Placeholder

MARK = "ASSUMPTION"
OUTSIDE_TRAFFIC = "the traffic from outside"
_SIZES = (
    [
        {"pads": 1, "gates": 3, "cost": 8, "yearly_cost": 0.5},
        {"pads": 2, "gates": 12, "cost": 20, "yearly_cost": 1.2},
    ],
    [{"capacity": 66, "cost": 1}, {"capacity": 198, "cost": 2}],
)
_EVERYONE = {"name": "Everyone", "share": 1, "value_of_time": 25, "spread": 0.87}
_AIRPORT = {
    "name": "Airport",
    "value_of_time": 70,
    "spread": 0.87,
    "ground_cost": 3.25,
    "ground_mode": "taxi",
}
GUESSED: dict[str, tuple[Any, ...]] = {
    "options": ("the sizes and their costs", *_SIZES),
    "sites": ("the sites",),
    "travellers": (
        "the value of time",
        [_EVERYONE],
        [_EVERYONE, _AIRPORT],
        [_EVERYONE | {"ground_cost_per_km": 0.13}],
        [_EVERYONE | {"ground_cost_per_km": 0.13}, _AIRPORT | {"ground_cost_per_km": 1.4}],
        [
            _AIRPORT
            | {"name": "Business", "demand": "airport_business.csv", "ground_cost_per_km": 1.4},
            _EVERYONE | {"name": "Residents", "penalty_min": 5, "ground_cost_per_km": 0.13},
        ],
    ),
    "special_places": ("the airport's trips",),
    "externals": (OUTSIDE_TRAFFIC,),
    "externals_hours": ("the hours that the stations' volumes cover",),
    "through_share": ("the share of through traffic", 0.2),
    "lane_capacity": ("the roads' capacities",),
    "period": ("the period of the counts",),
    "periods": ("the periods of the day",),
    "period_hours": ("the hours that the trips cover", 1, 24),
    "trip_rate": ("the trips that people make", 2.5),
    "car_share": ("the share that drives",),
    "peak_share": ("the peak hour's share",),
    "mean_trip_min": ("the mean trip time",),
    "speed_kmh": ("the air speed", 220),
    "process_min": ("the time to board", 8, 12),
    "seats": ("the seats", 4),
    "max_wait_min": ("the longest wait", 10),
    "trips_per_flight": ("the riders on a flight", 3),
    "pad_seconds": ("the time on a pad", 60),
    "link_capacity": ("the flights on a route", 30),
    "max_km": ("the range", 100),
    "fare_per_km": ("the fare", 1.16, 3.56),
    "access_fare": ("the fare to the vertiport", 3.25),
    "access_fare_per_km": ("the fare to the vertiport", 1.4),
    "turnaround_min": ("the turnaround", 15, 10),
    "budget": ("the budget", 40, 6),
    "cost_unit": ("the unit of cost", 1e6),
    "hours_per_year": ("the busy hours in a year", 1000),
    "days_per_year": ("the days in a year", 300),
    "cost_per_flight_km": ("the cost of flying", 3.5, 10.7),
}
"""By key: what it is, and any values that `init` or the demo writes, in any release."""


UNITS = {
    "_per_km": "per km",
    "_flight_km": "per km",
    "_kmh": "km/h",
    "_km": "km",
    "_min": "min",
    "_seconds": "s",
    "_hours": "h",
    "link_capacity": "an hour",
    "trip_rate": "a day, for each person",
    "value_of_time": "an hour",
}
"""By how a key ends. The first that fits counts."""
MOST_SHOWN = 4
"""Entries of a list. A longer one is given by its length, since the scenario shows it better."""


def placeholders(text: str) -> tuple[Placeholder, ...]:
    if MARK not in text:
        return ()
    document, lines, found = tomllib.loads(text), text.split("\n"), []
    for address, number in key_lines(text).items():
        address = address[:1] if address[1:] == (0,) else address  # The first of [[tables]].
        if len(address) > 2 or isinstance(address[-1], int) or not _is_marked(lines, number - 1):
            continue
        table = document.get(str(address[0]), {}) if address[1:] else document
        key, value = str(address[-1]), table.get(address[-1]) if isinstance(table, dict) else None
        what, *guessed = GUESSED.get(key, (key,))
        what = "the hours that the counts cover" if address == ("counts", "period_hours") else what
        is_a_table = isinstance(value, dict) and key not in GUESSED
        if value in (guessed or [value]) and not is_a_table and key != "version":
            found.append(Placeholder(what, ".".join(map(str, address)), _in_words(key, value)))
    return tuple(dict.fromkeys(found))


def _in_words(key: str, value: Any) -> str:
    if isinstance(value, dict):
        named = [str(value["name"])] if "name" in value else []
        parts = (f"{_plain(k)} {_in_words(k, own)}" for k, own in value.items() if k != "name")
        return ": ".join([*named, ", ".join(parts)])
    if isinstance(value, list):
        if len(value) > MOST_SHOWN or key == "sites":
            return f"{len(value):,} in the scenario"
        return "; ".join(_in_words(key, one) for one in value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).lower() if isinstance(value, bool) else str(value)
    if key.endswith("share"):
        return f"{100 * value:g}%"
    unit = next((unit for ending, unit in UNITS.items() if key.endswith(ending)), "")
    return f"{value:,.15g} {unit}".rstrip()


def _plain(key: str) -> str:
    return re.sub(r"(_per_km|_min|_km)$", "", key).replace("_", " ")


def _is_marked(lines: list[str], at: int) -> bool:
    comments = [lines[at].partition("#")[2]]
    while at and lines[at - 1].startswith("#"):
        at -= 1
        comments.append(lines[at])
    return any(MARK in comment for comment in comments)
