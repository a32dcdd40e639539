"""Column generation for the air problem: each OD pair's cheapest itinerary, from the skims."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vertiplan.basics.values import Floats, Ints
from vertiplan.equilibrium.air.itineraries import Itineraries
from vertiplan.equilibrium.air.kernels.connections import (
    best_landings,
    floyd_warshall,
    one_after_another,
)
from vertiplan.equilibrium.air.legs import Skims
from vertiplan.equilibrium.air.market import Market


class Offers(NamedTuple):
    """For one band: the pairs to which flying is about as good as driving, or better."""

    band: int
    pair: Ints
    itinerary: Ints
    gain: Floats
    """The minutes that it saves each trip, after the queues."""


def best_offers(
    market: Market,
    itineraries: Itineraries,
    sites: Ints,
    flights: Ints,
    queue: Floats,
    skims: Skims,
    margin: float,
) -> Iterator[Offers]:
    """With these sites and air links open, and these queues by row. The skims are of the sites."""
    instance, waiting = market.instance, queue[market.rows[flights]].sum(axis=1)
    ends = tuple(np.searchsorted(sites, e[flights]) for e in (instance.from_site, instance.to_site))
    for bands in market.classes:
        pair = np.arange(market.pairs, dtype=np.int32)
        for band in bands:
            network = _AirNetwork(flights, ends, market.flight_cost(band, flights) + waiting, skims)
            landed, takeoff = _chained(skims.access, network.cost)
            # A pair that one band would not fly is not flown by the next, which minds fares more.
            pair, landing, gain = best_landings(
                pair, market.origin, market.destination, skims.drive, landed, skims.egress, margin
            )
            if pair.size == 0:
                break
            first = takeoff[market.origin[pair], landing]
            yield Offers(band, pair, network.itineraries(first, landing, itineraries), gain)


class _AirNetwork:
    """The cheapest way from a take-off at each site to a landing at each, with any changes."""

    def __init__(self, flights: Ints, ends: tuple[Ints, ...], cost: Floats, skims: Skims) -> None:
        size = len(skims.between)
        direct, self._link = np.full((size, size), np.inf), np.full((size, size), -1)
        dearest_first = np.argsort(-cost, kind="stable")  # Of parallel links, the last one counts.
        at = tuple(end[dearest_first] for end in ends)
        direct[at], self._link[at] = cost[dearest_first], flights[dearest_first]

        # A step is a flight and the drive to the next take-off, if that is from another site.
        ready, self._landing = _chained(direct, skims.between)
        own = np.repeat(np.arange(size, dtype=np.int32), size).reshape(size, size)
        self._previous, self._last_takeoff, self.cost = own.copy(), own, direct.copy()
        np.fill_diagonal(ready, 0)
        floyd_warshall(ready, self._previous)
        one_after_another(ready, direct, self.cost, self._last_takeoff)

    def itineraries(self, takeoff: Ints, landing: Ints, known: Itineraries) -> Ints:
        number, wanted = self._link.copy(), np.zeros(self._link.shape, dtype=bool)
        wanted[takeoff, landing] = True
        changes = self._last_takeoff != np.arange(len(number))[:, None]
        for first, last in np.argwhere(wanted & changes).tolist():
            at = self._last_takeoff[first, last]
            flights = [int(self._link[at, last])]
            while at != first:
                before = self._previous[first, at]
                flights.append(int(self._link[before, self._landing[before, at]]))
                at = before
            number[first, last] = known.number(tuple(flights[::-1]))
        return np.asarray(number[takeoff, landing])


def _chained(first: Floats, second: Floats) -> tuple[Floats, Ints]:
    total = np.full((len(first), second.shape[1]), np.inf)
    via = np.zeros(total.shape, np.int32)
    one_after_another(first, second, total, via)
    return total, via
