"""A result's tables, as columns of arrays. pandas is needed only to look at them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vertiplan.basics.values import Bools, Floats, Ints, ids
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.outcome import Outcome

Columns = dict[str, NDArray[Any]]


def _kinds(**names: str) -> dict[str, str]:
    return {name: kind for kind, text in names.items() for name in text.split()}


COLUMNS = {
    "links": _kinds(
        text="link kind from_site to_site",
        id="from_node to_node",
        number="capacity free_time_min flow use delay_min time_min loading baseline_flow "
        "baseline_delay_min baseline_loading",
    ),
    "sites": _kinds(
        text="name", id="node", flag="open", number="capacity cost flights trips use delay_min"
    ),
    "pairs": _kinds(
        id="origin destination", number="trips baseline_time_min time_min share_flying"
    ),
    "nodes": _kinds(id="node", number="x y lon lat"),
}
"""What each saved table must hold."""


def listed_links(problem: Problem, plan: Plan) -> Bools:
    """Every road, and every air link between two sites that the plan builds."""
    instance, built = problem.instance, np.array(plan, dtype=bool)
    return np.append(
        np.ones(instance.roads, bool), built[instance.from_site] & built[instance.to_site]
    )


def link_table(outcome: Outcome) -> Columns:
    problem, now, before = outcome.problem, outcome.equilibrium, outcome.baseline
    instance, flights, nodes = now.instance, problem.flights, problem.network.nodes
    is_road = np.arange(instance.links) < instance.roads
    names = np.array([site.name for site in problem.sites], dtype=str)
    blank = np.full(instance.roads, "")
    from_site, to_site = (
        np.append(blank, names[end]) for end in (flights.from_site, flights.to_site)
    )
    unknown, closed = np.full(instance.links, np.nan), is_road & ~instance.usable
    with np.errstate(divide="ignore", invalid="ignore"):
        use = np.where(now.flow > 0, now.flow / instance.capacity, 0)
    columns = {
        "link": np.append(
            np.asarray(problem.network.link_id).astype(str),
            np.array([f"air-{number + 1}" for number in range(len(flights))], dtype=str),
        ),
        "kind": np.where(is_road, "road", "air"),
        "from_node": nodes[instance.tail],
        "to_node": nodes[instance.head],
        "from_site": from_site,
        "to_site": to_site,
        "capacity": instance.capacity,
        "free_time_min": np.where(closed, np.inf, instance.free_time),
        "flow": now.flow,
        "use": use,
        "delay_min": now.delay[: instance.links],
        "time_min": np.where(closed, np.inf, now.time),
        "loading": now.link_loading,
        "baseline_flow": unknown if before is None else before.flow,
        "baseline_delay_min": unknown if before is None else before.delay[: instance.links],
        "baseline_loading": unknown if before is None else before.link_loading,
    }
    return select(columns, listed_links(problem, outcome.plan))


def loading_change(old: Floats, new: Floats, gap: float) -> Floats:
    """`new - old`, with 0 where that is within the precision of the equilibria."""
    noise = max(1e-6, gap**0.5) * np.maximum(np.maximum(old, new), 1e-3 * old.mean())
    return np.where(np.abs(new - old) > noise, new - old, 0)


def site_table(outcome: Outcome) -> Columns:
    """Every candidate. Capacities and flights are take-offs plus landings per hour."""
    problem, now = outcome.problem, outcome.equilibrium
    built = problem.built(outcome.plan)
    options = [built.get(site.name) for site in problem.sites]
    trips = now.instance.site_flow(now.flow)
    return {
        "name": np.array([site.name for site in problem.sites], dtype=str),
        "node": problem.network.nodes[now.instance.site_node],
        "open": np.array([option is not None for option in options], dtype=bool),
        "capacity": np.array([option.capacity if option else 0 for option in options], float),
        "cost": np.array([option.cost if option else 0 for option in options], float),
        "flights": trips / problem.trips_per_flight,
        "trips": trips,
        "use": trips / np.where(now.site_capacity > 0, now.site_capacity, 1),
        "delay_min": now.site_delay,
    }


def pair_table(outcome: Outcome) -> Columns:
    now, before, nodes = outcome.equilibrium, outcome.baseline, outcome.problem.network.nodes
    instance = now.instance
    unknown = np.full(instance.trips.size, np.nan)
    return {
        "origin": nodes[instance.origin],
        "destination": nodes[instance.destination],
        "trips": instance.trips,
        "baseline_time_min": unknown if before is None else before.trip_time,
        "time_min": now.trip_time,
        "share_flying": np.clip(_flying(now) / instance.trips, 0, 1).round(12),
    }


def _flying(equilibrium: Equilibrium) -> Floats:
    instance, routes = equilibrium.instance, equilibrium.routes
    flying = np.zeros(instance.trips.size)
    bounds = np.append(np.unique(instance.origin, return_index=True)[1], flying.size)
    by_air = np.flatnonzero(routes.link >= instance.roads)
    for origin in np.unique(np.searchsorted(routes.start, by_air, side="right") - 1):
        parent, link, ending = routes.ending(origin)
        flown, earlier = np.append(link >= instance.roads, False), np.append(parent, -1)
        while (earlier >= 0).any():  # Each round looks twice as far back along the routes.
            flown, earlier = flown | flown[earlier], earlier[earlier]
        arrived = np.bincount(instance.head[link], ending * flown[:-1], instance.nodes)
        pairs = slice(bounds[origin], bounds[origin + 1])
        flying[pairs] = arrived[instance.destination[pairs]]
    return flying


def node_table(problem: Problem) -> Columns:
    """The nodes that have coordinates. lon and lat are empty unless they are known."""
    place = problem.network.coordinates
    if place is None:
        return {"node": ids("node", [])} | {name: np.zeros(0) for name in ("x", "y", "lon", "lat")}
    lon, lat = place.lonlat or (np.full(place.x.size, np.nan),) * 2
    return {"node": place.node, "x": place.x, "y": place.y, "lon": lon, "lat": lat}


def select(columns: Columns, which: Bools | Ints) -> Columns:
    return {name: column[which] for name, column in columns.items()}


def rows(columns: Columns) -> list[dict[str, Any]]:
    lists = [column.tolist() for column in columns.values()]
    return [dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True)]
