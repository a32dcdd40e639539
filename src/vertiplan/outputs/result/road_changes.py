"""The roads whose traffic changes most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vertiplan.basics.values import Floats, Ids
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.names import nearest_sites, road_names
from vertiplan.outputs.result.tables import Columns, is_street, loading_change, rows, select

LISTED = 8
LEAST_TRIPS = 1.0
"""Less than a trip an hour is no change."""
ALIKE = 0.2
"""Links that meet are one stretch of road, if their changes differ by less than this share."""


@dataclass(frozen=True, kw_only=True)
class RoadChange:
    """A stretch of so many `links`, by the one that changes most."""

    name: str
    near: str
    from_node: str
    to_node: str
    links: int
    flow: float
    flow_change: float
    delay_change_min: float


def road_changes(
    details: Details, gap: float, unit: str | None, other: Columns | None = None
) -> tuple[RoadChange, ...]:
    """Against no vertiports, or the `other` plan's roads. Connectors are no roads."""
    links = details.tables["links"]
    roads = select(links, links["kind"] == "road")

    def before(column: str) -> Floats:
        return roads[f"baseline_{column}"] if other is None else other[column]

    if np.isnan(before("flow")).any():
        return ()
    more = loading_change(before("flow"), roads["flow"], gap)
    roads |= {"more": more, "slower": roads["delay_min"] - before("delay_min")}
    roads = select(roads, is_street(roads) & (np.abs(more) >= LEAST_TRIPS))
    order = np.lexsort((roads["to_node"], roads["from_node"], -np.abs(roads["more"]).round(2)))
    roads = select(roads, order)
    names = np.array(road_names(details.tables, roads), dtype=str)
    stretches = _stretches(roads, names)
    listed = select(roads | {"name": names}, np.array([*stretches], dtype=int))
    found = zip(rows(listed), nearest_sites(details, listed, unit), stretches.values(), strict=True)
    return tuple(
        RoadChange(
            name=road["name"],
            near=near,
            from_node=str(road["from_node"]),
            to_node=str(road["to_node"]),
            links=count,
            flow=road["flow"],
            flow_change=road["more"],
            delay_change_min=road["slower"],
        )
        for road, near, count in found
    )


def _stretches(roads: Columns, names: Ids) -> dict[int, int]:
    """For each of the first few stretches: its first link, and how many it has. Else the list would
    be of one road, block by block. A street is listed once."""
    more, ends = roads["more"], np.column_stack([roads["from_node"], roads["to_node"]])
    left, found = np.ones(more.size, dtype=bool), dict[int, int]()
    while left.any() and len(found) < LISTED:
        first = int(left.argmax())
        alike = np.flatnonzero(left & (np.abs(more - more[first]) < ALIKE * abs(more[first])))
        own = np.array([first])
        while (wider := alike[np.isin(ends[alike], ends[own]).any(axis=1)]).size > own.size:
            own = wider
        found[first], left[own] = own.size, False
        left &= names != names[first]
    return found
