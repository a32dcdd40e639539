"""Whole routes, door to door, out of the flyers' itineraries and the roads' routes."""

from __future__ import annotations

import numpy as np

from vertiplan.basics.values import Floats, Ints, places
from vertiplan.equilibrium.air.coupling import RoadsAndAir
from vertiplan.equilibrium.air.itineraries import DRIVE
from vertiplan.equilibrium.paths.kernels.forest import Forest
from vertiplan.model.routes import Routes


def whole_routes(solved: RoadsAndAir) -> tuple[Routes, Floats]:
    """The routes that carry trips, and the flow on each link."""
    market, routes = solved.air.market, solved.roads.routes
    instance, flow = market.instance, solved.roads.padded_flow()
    pair, flights, flying = _flyers(solved)

    # Those who drive all the way take their share of each route of their road pair.
    driving = instance.trips - np.bincount(pair, flying, instance.trips.size)
    drivers = np.zeros(routes.trips.size)
    drivers[solved.legs.drive] = np.where(driving > 1e-12 * instance.trips, driving, 0)
    share = np.divide(flow, routes.trips[routes.pair], out=np.zeros(flow.size), where=flow > 0)
    driven = routes.used(share * drivers[routes.pair], drivers)[0]
    trees = places(np.unique(solved.legs.origin), market.origins)
    forest = Forest(driven.start, driven.parent, driven.link).trees(trees)

    step_flow = driven.flow
    if pair.size:
        owner, trips, length, link = _flown_routes(solved, share, pair, flights, flying)
        origin = np.repeat(market.origin[pair[owner]], length)
        counts = np.bincount(origin, minlength=trees.size)
        # Each is a chain of steps, after the steps that its origin's tree has already.
        own = np.diff(forest.start)[origin] + _ranks(counts)
        parent = np.where(_ranks(length) == 0, -1, own - 1).astype(np.int32)
        step_flow = np.insert(step_flow, forest.start[origin + 1], np.repeat(trips, length))
        forest = forest.grown(counts.astype(np.int32), parent, link.astype(np.int32))
    link_flow = np.bincount(forest.link, step_flow, instance.links).astype(float)
    return Routes(*forest, step_flow), link_flow


def _flyers(solved: RoadsAndAir) -> tuple[Ints, Ints, Floats]:
    """The pair, flights and trips of each itinerary in use, over all bands, sorted by pair."""
    air = solved.air
    used = np.flatnonzero((air.choices.itinerary != DRIVE) & (air.choices.flow > 0))
    itinerary = air.choices.itinerary[used]
    code = air.columns.pair[used] * (itinerary.max(initial=0) + 1) + itinerary
    _, first, same = np.unique(code, return_index=True, return_inverse=True)
    trips = np.bincount(same, air.choices.flow[used], first.size).astype(float)
    return air.columns.pair[used[first]], air.columns.flights[used[first]], trips


def _flown_routes(
    solved: RoadsAndAir, share: Floats, pair: Ints, flights: Ints, trips: Floats
) -> tuple[Ints, Floats, Ints, Ints]:
    """Each route's flyer, trips and number of links, and the links of all, in order.

    A flyer's trips split over the routes of each of its legs in their shares. They are cut wherever
    any leg changes route, so the pieces add up with the legs' routes, and do not multiply.
    """
    market, routes = solved.air.market, solved.roads.routes
    legs = solved.legs.of_options(market, pair, flights)

    # The routes of the legs: each road pair's detours in use, then its key route.
    road_pairs = np.unique(legs[legs >= 0])
    detours = np.flatnonzero((share > 0) & (places(road_pairs, routes.pair) >= 0))
    detours = detours[np.argsort(routes.pair[detours], kind="stable")]
    count = np.bincount(places(road_pairs, routes.pair[detours]), minlength=road_pairs.size + 1)
    first, up_to = np.cumsum(count) - count, _running_sums(share[detours], count)
    leg = np.where(legs >= 0, places(road_pairs, legs), road_pairs.size)
    (key_start, key_link), (other_start, other_link) = (
        routes.key_links(road_pairs),
        routes.other_links(detours),
    )

    # The pieces: from 0, and from every share at which a leg changes route.
    changes = count[leg.ravel()]
    entry = np.repeat(np.arange(leg.size), changes)
    owner = np.append(np.arange(pair.size), entry // leg.shape[1])
    low = np.append(np.zeros(pair.size), up_to[first[leg.ravel()][entry] + _ranks(changes)])
    order = np.lexsort((low, owner))
    owner, low = owner[order], np.minimum(low[order], 1)
    high = np.where(np.diff(owner, append=-1) == 0, np.roll(low, -1), 1)
    owner, low, high = (part[high > low] for part in (owner, low, high))

    # Every drive and flight of a piece is a run of `links`, which is read backwards.
    links = np.concatenate([key_link, other_link, np.arange(market.instance.links)])
    own, passed = leg[owner], np.zeros((owner.size, leg.shape[1]), int)
    for number in range(count.max()):
        ends = up_to[np.minimum(first[own] + number, up_to.size - 1)]
        passed += (number < count[own]) & (ends <= low[:, None])
    on_key, detour = passed == count[own], np.minimum(first[own] + passed, detours.size - 1)
    key_start = np.append(key_start, key_start[-1])
    end = np.zeros((owner.size, 2 * leg.shape[1] - 1), int)
    size = end.copy()
    end[:, ::2] = np.where(on_key, key_start[own + 1], key_link.size + other_start[detour + 1])
    size[:, ::2] = np.where(on_key, np.diff(key_start)[own], np.diff(other_start, append=0)[detour])
    end[:, 1::2] = key_link.size + other_link.size + market.instance.roads + flights[owner] + 1
    size[:, 1::2] = flights[owner] >= 0
    at = np.repeat(end.ravel() - 1, size.ravel()) - _ranks(size.ravel())
    return owner, trips[owner] * (high - low), size.sum(axis=1), links[at]


def _ranks(sizes: Ints) -> Ints:
    """0, 1, 2 and so on within each of consecutive groups of these sizes."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def _running_sums(values: Floats, sizes: Ints) -> Floats:
    """Within each group. A sum over all groups would lose the small shares to rounding."""
    sums, rank = values.copy(), _ranks(sizes)
    for number in range(1, sizes.max()):
        at = np.flatnonzero(rank == number)
        sums[at] += sums[at - 1]
    return sums
