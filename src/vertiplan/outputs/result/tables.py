"""A result's tables, as columns of arrays. pandas is needed only to look at them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vertiplan.basics.values import Bools, Floats, Ints, ids
from vertiplan.impacts.count_fit import geh
from vertiplan.impacts.door_to_door import trips_by_route
from vertiplan.impacts.journeys import Baseline, Journeys
from vertiplan.impacts.operations import NEGLIGIBLE, Operations, Schedule
from vertiplan.model.cases.case import Case
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.instance import Instance
from vertiplan.model.roads.counts import Counts
from vertiplan.model.roads.network import Network
from vertiplan.model.sites import Option, Plan
from vertiplan.model.valuation import Appraisal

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
    "origins": _kinds(id="origin", number="trips baseline_time_min time_min share_flying"),
    "nodes": _kinds(id="node", number="x y lon lat"),
}
"""What each saved table must hold. A light result has `origins`, and any other has `pairs`."""
OPTIONAL_COLUMNS = {
    "count_comparison": _kinds(number="flow_unseen"),
    "links": _kinds(
        number="travel_time_min fare flow_change delay_change_min", text="name", flag="connector"
    ),
    "zones": _kinds(number="added_gain", text="groups"),
    "sites": _kinds(
        number="empty_flights takeoff_delay_min landing_delay_min pads gates land_m2 "
        "mean_power_kw peak_power_kw busiest_flights busiest_use busiest_delay_min",
        text="limited_by",
    ),
    "pairs": _kinds(number="baseline_travel_time_min travel_time_min fare share_other_mode"),
    "origins": _kinds(number="baseline_travel_time_min travel_time_min fare share_other_mode"),
    "nodes": _kinds(text="name"),
}
"""Not every saved result has these."""
OPTIONAL_TABLES = {
    "zones": _kinds(id="zone", text="name", number="trips trips_flying riders time_saved_min gain"),
    "riders": _kinds(text="site", id="origin", number="boarding landing"),
    "empty_flights": _kinds(text="from_site to_site", number="flights"),
    "air_routes": _kinds(
        text="link from_site to_site", number="km riders flights load mean_wait_min fares margin"
    ),
    "door_to_door": _kinds(
        text="from_site to_site",
        number="riders access_min wait_min flight_min egress_min access_fare fare egress_fare "
        "ground_min ground_cost",
    ),
    "count_comparison": _kinds(id="from_node to_node", number="count flow geh"),
}
"""These are saved only if they have rows."""


def listed_links(instance: Instance, plan: Plan) -> Bools:
    """Every road, and every air link between two sites that the plan builds."""
    built = np.array(plan, dtype=bool)
    return np.append(
        np.ones(instance.roads, bool), built[instance.from_site] & built[instance.to_site]
    )


def link_table(journeys: Journeys, baseline: Equilibrium | None, plan: Plan) -> Columns:
    now, network, air = journeys.equilibrium, journeys.case.roads.network, journeys.case.air
    instance, flights, nodes = now.instance, air.flights, network.nodes
    before = baseline.with_closed_sites(instance) if baseline else None
    is_road, names = np.arange(instance.links) < instance.roads, air.names
    blank = np.full(instance.roads, "")
    from_site, to_site = (
        np.append(blank, names[end]) for end in (flights.from_site, flights.to_site)
    )
    unknown, closed = np.full(instance.links, np.nan), is_road & ~instance.usable
    with np.errstate(divide="ignore", invalid="ignore"):
        use = np.where(now.flow > 0, now.flow / instance.capacity, 0)
        if instance.pooling is not None:  # Its capacity is in flights, which fill as trips grow.
            flown = air.flights_for(now.flow[instance.roads :])
            use[instance.roads :] = np.where(flown > 0, flown / flights.capacity, 0)
        surcharge = np.where(now.flow > 0, now.surcharges / now.flow, 0)
    columns = {
        "link": np.append(np.asarray(network.link_id).astype(str), _air_link_names(len(flights))),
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
        "time_min": np.where(closed, np.inf, now.time + surcharge),
        "loading": now.link_loading,
        "baseline_flow": unknown if before is None else before.flow,
        "baseline_delay_min": unknown if before is None else before.delay[: instance.links],
        "baseline_loading": unknown if before is None else before.link_loading,
        "travel_time_min": np.where(closed, np.inf, journeys.link_clock),
        "fare": np.append(np.zeros(instance.roads), flights.fare),
    }
    if (streets := network.link_name) is not None:
        columns["name"] = np.append(streets, np.full(len(flights), ""))
    columns["flow_change"] = columns["flow"] - columns["baseline_flow"]
    columns["delay_change_min"] = columns["delay_min"] - columns["baseline_delay_min"]
    columns["connector"] = np.append(network.is_connector, np.zeros(len(flights), bool))
    return select(columns, listed_links(instance, plan))


def is_street(roads: Columns) -> Bools:
    """Not a connector. A result that was saved without that column shows only the added ones."""
    return ~roads.get("connector", np.char.startswith(roads["link"], "connector-"))


def flown_routes(tables: Mapping[str, Columns], totals: Operations | None) -> Columns:
    """A row for each two sites that are flown between: trips both ways, and all flights."""
    links, empty = tables["links"], tables.get("empty_flights")
    loaded = select(links, (links["kind"] == "air") & (links["flow"] > 1e-9))
    per_trip = totals.loaded / loaded["flow"].sum() if totals and loaded["flow"].size else 0
    if (table := tables.get("air_routes")) is not None:
        loaded = loaded | {"flights": table["flights"][np.isin(table["link"], loaded["link"])]}
    routes: dict[tuple[str, ...], Floats] = {}
    for row in [*rows(loaded), *rows(empty or {})]:
        key, trips = tuple(sorted([row["from_site"], row["to_site"]])), row.get("flow", 0)
        routes[key] = routes.get(key, 0) + np.array([trips, row.get("flights", trips * per_trip)])
    start, end = np.array([*routes], dtype=str).reshape(-1, 2).T
    trips, flights = np.array([*routes.values()]).reshape(-1, 2).T
    return {"from": start, "to": end, "trips": trips, "flights": flights}


def loading_change(old: Floats, new: Floats, gap: float) -> Floats:
    """`new - old`, with 0 where that is within the precision of the equilibria."""
    noise = max(1e-6, gap**0.5) * np.maximum(np.maximum(old, new), 1e-3 * old.mean())
    return np.where(np.abs(new - old) > noise, new - old, 0)


def site_table(journeys: Journeys, built: dict[str, Option], schedule: Schedule) -> Columns:
    """Every candidate. Capacities and flights are take-offs plus landings per hour."""
    air, now = journeys.case.air, journeys.equilibrium
    options = [built.get(site.name) for site in air.sites]
    instance, empty = now.instance, np.abs(schedule.surplus)
    takeoff, landing = slice(instance.sites), slice(instance.pads - instance.sites, instance.pads)
    by_pad = instance.pad_use(now.flow[instance.roads :])
    trips, if_full = (
        own[takeoff] + own[landing] if instance.reposition else own
        for own in (instance.pad_flow(now.flow), by_pad)
    )
    return {
        "name": air.names,
        "node": air.network.nodes[now.instance.site_node],
        "open": np.array([option is not None for option in options], dtype=bool),
        "capacity": np.array([option.capacity if option else 0 for option in options], float),
        "cost": np.array([option.cost if option else 0 for option in options], float),
        "flights": if_full / air.trips_per_flight + empty,
        "trips": trips,
        "use": instance.capacity_used(by_pad)
        / np.where(now.site_capacity > 0, now.site_capacity, 1),
        "delay_min": np.maximum(now.pad_delay[takeoff], now.pad_delay[landing]),
        "empty_flights": empty,
        "takeoff_delay_min": now.pad_delay[takeoff],
        "landing_delay_min": now.pad_delay[landing],
    }


def pair_table(now: Journeys, before: Baseline | None) -> Columns:
    """Times and fares are means over each pair's trips."""
    instance, nodes = now.equilibrium.instance, now.case.roads.network.nodes
    unknown = np.full(instance.trips.size, np.nan)
    columns = {
        "origin": nodes[instance.origin],
        "destination": nodes[instance.destination],
        "trips": instance.trips,
        "baseline_time_min": unknown if before is None else before.equilibrium.trip_time,
        "time_min": now.equilibrium.trip_time,
        "share_flying": np.clip(now.pair_mean(1.0), 0, 1).round(12),
        "baseline_travel_time_min": unknown if before is None else before.pair_clock,
        "travel_time_min": now.pair_clock,
        "fare": now.pair_mean(now.flyer_fare),
    }
    if instance.ground is not None and not instance.ground.drives.all():
        columns["share_other_mode"] = now.by_other_modes[0] / instance.trips
    return columns


def origin_table(pairs: Columns) -> Columns:
    """The pairs' figures, as means over each origin's trips."""
    origin, number = np.unique(pairs["origin"], return_inverse=True)
    trips = np.bincount(number, pairs["trips"])
    figures = (name for name in pairs if name not in ("origin", "destination", "trips"))
    means = {name: np.bincount(number, pairs["trips"] * pairs[name]) / trips for name in figures}
    return {"origin": origin, "trips": trips} | means


def node_table(network: Network) -> Columns:
    """The nodes that have coordinates. lon and lat are empty unless they are known."""
    place = network.coordinates
    if place is None:
        return {"node": ids("node", [])} | {name: np.zeros(0) for name in ("x", "y", "lon", "lat")}
    lon, lat = place.lonlat or (np.full(place.x.size, np.nan),) * 2
    columns = {"node": place.node, "x": place.x, "y": place.y, "lon": lon, "lat": lat}
    if names := network.node_name:
        columns["name"] = np.array(
            [names.get(node, "") for node in place.node.astype(str).tolist()]
        )
    return columns


def rider_table(journeys: Journeys) -> Columns:
    """By site and zone of origin: the trips that board there first, and that land there last."""
    instance, air, flyers = journeys.case.instance, journeys.case.air, journeys.flyers
    last, origin = flyers.flights[:, 0], (np.cumsum(instance.starts_origin) - 1)[flyers.pair]
    for onward in flyers.flights.T[1:]:
        last = np.where(onward >= 0, onward, last)
    origins = instance.origin[instance.starts_origin]
    cells = instance.sites * origins.size
    boarding, landing = (
        np.bincount(site * origins.size + origin, flyers.trips, cells).astype(float)
        for site in (instance.from_site[flyers.flights[:, 0]], instance.to_site[last])
    )
    keys = np.flatnonzero(boarding + landing > NEGLIGIBLE)
    return {
        "site": air.names[keys // origins.size],
        "origin": air.network.nodes[origins[keys % origins.size]],
        "boarding": boarding[keys],
        "landing": landing[keys],
    }


def air_route_table(
    case: Case, plan: Plan, schedule: Schedule, prices: Appraisal | None
) -> Columns:
    """Every air link between built sites. Money is an hour's, and leaves out the empty flights."""
    air, flights = case.air, case.air.flights
    fares, cost = schedule.riders * flights.fare, np.full(len(flights), np.nan)
    if prices is not None:
        cost = schedule.loaded * (prices.cost_per_flight + prices.cost_per_flight_km * flights.km)
    columns = {
        "link": _air_link_names(len(flights)),
        "from_site": air.names[flights.from_site],
        "to_site": air.names[flights.to_site],
        "km": flights.km,
        "riders": schedule.riders,
        "flights": schedule.loaded,
        "load": per(schedule.riders, schedule.loaded),
        "mean_wait_min": np.where(schedule.riders > NEGLIGIBLE, schedule.mean_wait_min, np.nan),
        "fares": fares,
        "margin": fares - cost,
    }
    return select(columns, listed_links(case.instance, plan)[case.instance.roads :])


def door_to_door_table(now: Journeys, before: Baseline) -> Columns:
    """The mean trip of those who take just one flight, by its sites, and the same by ground."""
    air, sums = now.case.air, trips_by_route(now, before)
    used = np.flatnonzero(sums["riders"] > NEGLIGIBLE)
    ends = {end: air.names[getattr(air.flights, end)[used]] for end in ("from_site", "to_site")}
    means = {name: total[used] / sums["riders"][used] for name, total in sums.items()}
    return ends | means | {"riders": sums["riders"][used]}


def _air_link_names(count: int) -> NDArray[Any]:
    return np.array([f"air-{number + 1}" for number in range(count)], dtype=str)


def per(total: Floats, count: Floats) -> Floats:
    """NaN where there is next to nothing to count."""
    return np.divide(total, count, out=np.full(total.size, np.nan), where=count > NEGLIGIBLE)


def empty_flight_table(case: Case, schedule: Schedule) -> Columns:
    names = case.air.names
    start, end = np.nonzero(schedule.empty > NEGLIGIBLE)
    return {"from_site": names[start], "to_site": names[end], "flights": schedule.empty[start, end]}


def count_table(counts: Counts, modelled: Floats) -> Columns:
    ends = {"from_node": counts.from_node, "to_node": counts.to_node}
    table = ends | {"count": counts.volume, "flow": modelled, "geh": geh(modelled, counts.volume)}
    if counts.unseen_shift is not None:
        table["flow_unseen"] = modelled + counts.unseen_shift
    return table


def table_of(records: Sequence[Any], names: Iterable[str]) -> Columns:
    """These attributes of each. One that is None, or of no record, is NaN."""
    columns = {name: [getattr(record, name, None) for record in records] for name in names}
    return {
        name: np.array(own, None if own and isinstance(own[0], str | bool) else float)
        for name, own in columns.items()
    }


def select(columns: Columns, which: Bools | Ints) -> Columns:
    return {name: column[which] for name, column in columns.items()}


def rows(columns: Columns) -> list[dict[str, Any]]:
    lists = [column.tolist() for column in columns.values()]
    return [dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True)]
