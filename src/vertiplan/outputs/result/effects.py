"""A plan's effects in one slice: its tables, and the figures that follow from its routes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vertiplan.basics.adding import Part, Parts, add_up
from vertiplan.basics.values import known
from vertiplan.equilibrium.certificate import Certificate, certify_to
from vertiplan.impacts.door_to_door import DoorToDoor, door_to_door
from vertiplan.impacts.environment import Impacts, impacts
from vertiplan.impacts.from_outside import FromOutside, from_outside
from vertiplan.impacts.gains import TravellerClass, class_gains
from vertiplan.impacts.journeys import Journeys
from vertiplan.impacts.measuring import measure, measures_of
from vertiplan.impacts.operations import Operations, Schedule
from vertiplan.impacts.site_needs import site_needs
from vertiplan.model.cases.slices import Slice, Stage
from vertiplan.model.measures import Measures
from vertiplan.model.problem import Problem
from vertiplan.model.roads.coordinates import to_lonlat
from vertiplan.model.roads.shapes import Shapes
from vertiplan.model.sites import Plan
from vertiplan.outputs.files.npz_files import arrays_of
from vertiplan.outputs.result import tables as table
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.records import Catchment, Loadings, RoadSaving
from vertiplan.outputs.result.tables import Columns, select
from vertiplan.outputs.result.zones import zone_table
from vertiplan.siting.outcome import Solved

ORIGINS_LISTED = 5


class Effects(NamedTuple):
    hourly: Part[Measures]
    existing: Part[Measures | None]
    """Of the sites that stand already, on their own."""
    existing_travellers: Parts[tuple[TravellerClass, ...] | None]
    travellers: Parts[tuple[TravellerClass, ...]]
    flights: Part[Operations]
    road_saving: Part[RoadSaving | None]
    environment: Part[Impacts]
    door_to_door: Part[DoorToDoor | None]
    from_outside: Part[FromOutside | None]
    certificate: Part[Certificate]


def effects(
    problem: Problem, plan: Plan, one: Slice, solved: Solved, gap: float
) -> tuple[Effects, Details]:
    case, (equilibrium, before, existing) = one.case, solved
    now, roads = Journeys(case, equilibrium), len(problem.network)
    schedule, baseline = Schedule(case, equilibrium.flow[roads:]), solved.baseline
    built, standing = problem.built(plan), Journeys(case, existing) if existing else None
    tables = {
        "links": table.link_table(now, baseline, plan),
        "sites": table.site_table(now, built, schedule)
        | site_needs(case.air, built, schedule, problem.environment),
        "pairs": table.pair_table(now, before),
        "nodes": table.node_table(problem.network),
        "zones": zone_table(problem, one, now, before, standing),
    }
    optional = {
        "riders": table.rider_table(now),
        "air_routes": table.air_route_table(case, plan, schedule, problem.appraisal),
        "empty_flights": table.empty_flight_table(case, schedule),
    }
    period = one.period and one.period.name
    if problem.counts and baseline is not None and problem.counts.period in (None, period):
        modelled = problem.counts.modelled(problem.network, baseline.flow)
        optional["count_comparison"] = table.count_table(problem.counts, modelled)
    if case.ground is not None and before is not None and now.flyers.trips.size:
        optional["door_to_door"] = table.door_to_door_table(now, before)
    tables |= {name: rows for name, rows in optional.items() if next(iter(rows.values())).size}
    row = np.cumsum(table.listed_links(case.instance, plan)) - 1
    routes = {"plan": equilibrium.routes.relinked(row)}
    routes |= {"baseline": baseline.routes} if baseline else {}
    flyers = equilibrium.flyers and equilibrium.flyers.relinked(row[roads:])
    details = Details(
        tables, routes, flyers, _shapes(problem, plan), arrays_of(existing) if existing else {}
    )

    classes, flights = class_gains(now, before), schedule.operations()
    certificates = [certify_to(state, gap) for state in (equilibrium, existing) if state]
    footprints = impacts(problem, now, baseline, schedule)
    return Effects(
        hourly=measures_of(now, classes, flights),
        existing=measure(standing, before) if standing else None,
        existing_travellers=class_gains(standing, before) if standing else None,
        travellers=classes,
        flights=flights,
        road_saving=_road_saving(now, before.journeys(), classes) if before else None,
        environment=footprints,
        door_to_door=door_to_door(now, before, footprints) if case.ground and before else None,
        from_outside=from_outside(case, before),
        certificate=add_up(certificates, [1] * len(certificates)),
    ), details


def loadings(stage: Stage, by_slice: Sequence[Journeys]) -> Loadings:
    parts = [
        Loadings(
            loading=one.equilibrium.loading,
            loading_max=known(one.equilibrium.loading + one.equilibrium.spread),
            ground_loading=one.equilibrium.ground_loading,
            air_loading=one.equilibrium.air_loading,
            travel_time=one.ground_time + one.air_time + one.other_time,
            air_travel_time=one.air_time,
            fares=one.fares,
            other_loading=one.equilibrium.other_loading,
            other_travel_time=one.other_time,
        )
        for one in by_slice
    ]
    return stage.add_up(parts)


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
    if (service := problem._case.air.service) and service.no_fly and len(problem.flights):
        built = np.flatnonzero(plan).tolist()
        shapes["no_fly"] = Shapes.of([np.array(ring) for area in service.no_fly for ring in area])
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
