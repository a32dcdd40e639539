"""What the report says of one result, worked out from its tables."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vertiplan.basics.values import Floats, positions
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.names import nearest_sites, place_names, road_names, zone_names
from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.road_changes import LEAST_TRIPS, RoadChange, road_changes
from vertiplan.outputs.result.tables import (
    Columns,
    flown_routes,
    is_street,
    loading_change,
    rows,
    select,
)
from vertiplan.outputs.text.units import CLOCK_SAVING
from vertiplan.outputs.text.words import Section, counted, duration, hours, how_many, listing, share

LISTED = 8
SLOWER_MIN = 1 / 60
"""Less than a second is no change."""


@dataclass(frozen=True, eq=False)
class View:
    """One state of the report's control: a budget, a fare, a condition, a phase or a plan."""

    label: str
    record: Record
    details: Details
    against: View | None = None
    """The plan that its map is compared with. By default that is no vertiports."""

    @property
    def tables(self) -> dict[str, Columns]:
        return self.details.tables

    @cached_property
    def roads(self) -> Columns:
        links = self.tables["links"]
        return select(links, links["kind"] == "road")

    def flights(self) -> Columns:
        return flown_routes(self.tables, self.record.flights)

    def road_change(self, column: str) -> Floats:
        """In `flow` or `delay_min`, with 0 where that is within the equilibria's precision."""
        before = self.against.roads[column] if self.against else self.roads[f"baseline_{column}"]
        if np.isnan(before).any():
            return np.zeros(before.size)
        if column == "flow":
            return loading_change(before, self.roads[column], self.record.gap or 0)
        change = self.roads[column] - before
        return np.where(np.abs(change) >= SLOWER_MIN, change, 0)

    def road_changes(self) -> tuple[RoadChange, ...]:
        other = self.against.roads if self.against else None
        return road_changes(self.details, self.record.gap or 0, self.record.coordinate_unit, other)

    @cached_property
    def _own_zones(self) -> Columns:
        """A result that was saved without a table of zones has one of origins."""
        if (zones := self.tables.get("zones")) is not None:
            return zones
        own = self.details.origins
        time = "travel_time_min" if "travel_time_min" in own else "time_min"
        return {
            "zone": own["origin"],
            "name": np.array(zone_names(self.tables, own["origin"])),
            "trips": own["trips"],
            "trips_flying": own["trips"] * own["share_flying"],
            "time_saved_min": own["trips"] * (own[f"baseline_{time}"] - own[time]),
        }

    def zones(self) -> Columns:
        """Their trips, the minutes that those save in all and each, and the share flying."""
        own = self._own_zones
        trips, minutes = own["trips"], own["time_saved_min"]
        if self.against is not None:
            other = self.against._own_zones
            each = np.append(other["time_saved_min"] / other["trips"], np.nan)
            minutes = minutes - trips * each[positions(other["zone"], own["zone"])]
        minutes = np.where(np.abs(minutes) > 1e-4 * trips, minutes, 0)
        return {
            "zone": own["zone"],
            "name": own["name"],
            "trips": trips,
            "saving": minutes,
            "each": minutes / trips,
            "flying": own["trips_flying"] / trips,
        }

    def gainers(self, sign: int) -> Section:
        """The zones that gain (1) or lose (-1)."""
        zones, verb = self.zones(), "gain" if sign > 0 else "lose"
        some = np.flatnonzero(sign * zones["saving"] > 0)
        listed = select(
            zones, some[np.argsort(-sign * zones["saving"][some], kind="stable")[:LISTED]]
        )
        table = [["Zone", "Trips an hour", CLOCK_SAVING, "Each trip", "Flying"]]
        for zone in rows(listed):
            table.append(
                [
                    zone["name"],
                    how_many(zone["trips"]),
                    hours(zone["saving"]),
                    duration(sign * zone["each"]),
                    share(zone["flying"]),
                ]
            )
        total = hours(sign * zones["saving"][some].sum())
        title = f"{counted(some.size, 'zone')} {verb}{'s' * (some.size == 1)} {total} hours"
        return Section(title if some.size else f"No zone {verb}s", table)

    def catchments(self) -> Section:
        table = [["Site", "Trips an hour", "They start from"]]
        for site in self.record.catchments:
            origins, zones = np.array([*site.origins]), self._own_zones
            at, others = (
                positions(zones["zone"], origins),
                place_names(self.tables, origins, "Zone"),
            )
            names = np.where(at >= 0, zones["name"][at], others).tolist()
            parts = [
                f"{name} ({share(trips, site.trips)})"
                for name, trips in zip(names, site.origins.values(), strict=True)
            ]
            table.append([site.site, how_many(site.trips), listing(parts[:3])])
        return Section("Where each site's riders come from", table, (0, 2))

    def slower_roads(self) -> Section:
        flow, delay = (self.road_change(c) * is_street(self.roads) for c in ("flow", "delay_min"))
        is_slower, is_busier = delay > 0, flow >= LEAST_TRIPS
        order = np.flatnonzero(is_slower)[
            np.argsort(-(delay * self.roads["flow"])[is_slower], kind="stable")
        ]
        worst = select(self.roads | {"more": flow, "slower": delay}, order[:LISTED])
        table = [["Road", "Near", "Slower by", "Trips an hour", "Change"]]
        for name, near, road in zip(
            road_names(self.tables, worst),
            nearest_sites(self.details, worst, self.record.coordinate_unit),
            rows(worst),
            strict=True,
        ):
            table.append(
                [
                    name,
                    near,
                    duration(road["slower"]),
                    how_many(road["flow"]),
                    f"{road['more']:+,.0f}",
                ]
            )
        remark = (
            f"Road links that get slower by a second or more: {is_slower.sum():,}. Busier, but no "
            f"slower: {(is_busier & ~is_slower).sum():,}. Quicker: {(delay < 0).sum():,}."
        )
        return Section("Roads that get slower", table, (0, 1), [remark])
