"""Riders and gains by zone, and by the groups of zones that the user has named."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vertiplan.basics.values import Bools, Ids, ids, known, positions
from vertiplan.impacts.journeys import Baseline, Journeys
from vertiplan.impacts.zone_gains import zone_gains
from vertiplan.model.appraisal import hours_per_year
from vertiplan.model.cases.slices import Slice, homeward_shares
from vertiplan.model.problem import Problem
from vertiplan.outputs.result.names import zone_names
from vertiplan.outputs.result.tables import Columns, select

NO_GROUP = "In no group"


@dataclass(frozen=True, kw_only=True)
class ZoneGroup:
    """The sums of its zones' figures, an hour's."""

    grouping: str
    name: str
    zones: int
    trips: float
    riders: float
    time_saved_min: float | None
    gain: float | None
    annual_gain: float | None
    """Its part of the appraisal's, so beyond what the existing sites bring."""


def zone_table(
    problem: Problem, one: Slice, now: Journeys, before: Baseline | None, existing: Journeys | None
) -> Columns:
    """Only figures that add up, an hour's, so that slices can be averaged."""
    homeward = homeward_shares(problem, one)
    found = zone_gains(now, before, homeward)
    columns = {
        "zone": problem.network.nodes,
        "trips": found.trips,
        "trips_flying": found.flying,
        "riders": found.flying * problem.occupancy,
        "time_saved_min": found.time,
        "gain": found.money,
    }
    if existing is not None:
        columns["added_gain"] = found.money - zone_gains(existing, before, homeward).money
    return select(columns, found.trips > 0)


def labelled(problem: Problem, tables: Mapping[str, Columns]) -> Columns:
    """The zones' table, with their names and groups."""
    zones = tables["zones"]
    names = np.array(zone_names(tables, zones["zone"]), dtype=str)
    columns = {"zone": zones["zone"], "name": names} | zones
    by_way = [
        [f"{way}: {group}" for group in _groups_of(problem, way, zones["zone"]).tolist()]
        for way in problem.zone_groups
    ]
    if by_way:
        columns["groups"] = np.array(["; ".join(own) for own in zip(*by_way, strict=True)])
    return columns


def _groups_of(problem: Problem, way: str, zones: Ids) -> Ids:
    groups = problem.zone_groups[way]
    names = np.array([*map(str, groups.values()), NO_GROUP])
    return names[positions(ids("node", list(groups)), zones)]


def zone_groups(problem: Problem, zones: Columns) -> tuple[ZoneGroup, ...]:
    def summed(way: str, name: str, own: Bools) -> ZoneGroup:
        added = float(zones.get("added_gain", zones["gain"])[own].sum())
        return ZoneGroup(
            grouping=str(way),
            name=name,
            zones=int(own.sum()),
            trips=float(zones["trips"][own].sum()),
            riders=float(zones["riders"][own].sum()),
            time_saved_min=known(float(zones["time_saved_min"][own].sum())),
            gain=known(float(zones["gain"][own].sum())),
            annual_gain=known(hours_per_year(problem) * added) if problem.appraisal else None,
        )

    found = []
    for way in problem.zone_groups:
        of_zone = _groups_of(problem, way, zones["zone"])
        names = sorted(set(of_zone.tolist()), key=lambda name: (name == NO_GROUP, name))
        found += [summed(way, name, of_zone == name) for name in names]
    return tuple(found)
