"""A plan's effects under one condition: its tables, and the figures that follow from its routes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from vertiplan.impacts.environment import impacts
from vertiplan.impacts.gains import TravellerClass, class_gains
from vertiplan.impacts.journeys import Journeys
from vertiplan.impacts.operations import Schedule
from vertiplan.model.air import Air
from vertiplan.model.problem import Problem
from vertiplan.model.roads.coordinates import to_lonlat
from vertiplan.model.roads.shapes import Shapes
from vertiplan.model.sites import Plan
from vertiplan.outputs.result.details import Details, relinked, relinked_flyers
from vertiplan.outputs.result.records import Catchment, RoadSaving
from vertiplan.outputs.result.tables import (
    Columns,
    count_table,
    empty_flight_table,
    link_table,
    listed_links,
    node_table,
    pair_table,
    rider_table,
    select,
    site_table,
)
from vertiplan.siting.outcome import Outcome

FIGURES = ("riders", "travellers", "flights", "road_saving", "environment")
"""The keys of the JSON that come from here."""
ORIGINS_LISTED = 5


def effects(outcome: Outcome) -> tuple[Details, dict[str, Any]]:
    problem, equilibrium, roads = outcome.problem, outcome.equilibrium, len(outcome.problem.network)
    now = Journeys(problem, equilibrium)
    before = None if outcome.baseline is None else Journeys(problem, outcome.baseline)
    before = now if outcome.baseline is equilibrium else before
    schedule = Schedule(problem, equilibrium.flow[roads:])
    tables = {
        "links": link_table(outcome, now),
        "sites": site_table(outcome, schedule),
        "pairs": pair_table(now, before),
        "nodes": node_table(problem),
    }
    optional = {"riders": rider_table(now), "empty_flights": empty_flight_table(problem, schedule)}
    if problem.counts is not None and outcome.baseline is not None:
        modelled = problem.counts.modelled(problem.network, outcome.baseline.flow[:roads])
        optional["count_comparison"] = count_table(problem.counts, modelled)
    tables |= {name: table for name, table in optional.items() if next(iter(table.values())).size}
    row = np.cumsum(listed_links(problem, outcome.plan)) - 1
    routes = {"plan": relinked(equilibrium.routes, row)}
    routes |= {"baseline": outcome.baseline.routes} if outcome.baseline else {}
    classes = class_gains(now, before)
    figures = {
        "riders": float(now.flyers.trips.sum()) * problem.occupancy,
        "travellers": classes,
        "flights": schedule.operations(),
        "road_saving": _road_saving(now, before, classes) if before else None,
        "environment": impacts(problem, equilibrium, outcome.baseline, schedule),
    }
    flyers = relinked_flyers(equilibrium.flyers, row[roads:])
    return Details(tables, routes, flyers, _shapes(problem, outcome.plan)), figures


def _road_saving(now: Journeys, before: Journeys, classes: Sequence[TravellerClass]) -> RoadSaving:
    less_delay = math.fsum(one.drivers.time or 0 for one in classes)
    return RoadSaving(
        left_the_road=before.ground_time - now.ground_time - less_delay, less_delay=less_delay
    )


def _shapes(problem: Problem, plan: Plan) -> dict[str, Shapes]:
    place, roads, shapes = problem.network.coordinates, problem.network.shapes, {}
    if place is not None and roads is not None:
        points = roads.points
        if place.crs is not None:
            points = np.column_stack(to_lonlat(points[:, 0], points[:, 1], place.crs))
        shapes["roads"] = Shapes(roads.start, points)
    if isinstance(problem.air, Air) and problem.air.no_fly and len(problem.flights):
        built = np.flatnonzero(plan).tolist()
        shapes["no_fly"] = Shapes.of(
            [np.array(ring) for area in problem.air.no_fly for ring in area]
        )
        shapes["tracks"] = Shapes.of([problem.airways.track(a, b) for a in built for b in built])
    return shapes


def catchments(tables: dict[str, Columns]) -> tuple[Catchment, ...]:
    if (riders := tables.get("riders")) is None:
        return ()
    found = []
    for site in tables["sites"]["name"][np.isin(tables["sites"]["name"], riders["site"])].tolist():
        own = select(riders, riders["site"] == site)
        trips = own["boarding"] + own["landing"]
        foremost = np.argsort(-trips.round(6), kind="stable")[:ORIGINS_LISTED]
        origins = {str(own["origin"][row]): float(trips[row]) for row in foremost}
        found.append(Catchment(site=site, trips=float(trips.sum()), origins=origins))
    return tuple(found)
