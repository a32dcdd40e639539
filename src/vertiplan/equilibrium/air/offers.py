"""Column generation for the air problem: each chooser's cheapest itinerary, from the skims."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vertiplan.basics.values import Floats, Ints
from vertiplan.equilibrium.air.itineraries import Itineraries
from vertiplan.equilibrium.air.kernels.connections import Tastes, Timetable, cheapest_itineraries
from vertiplan.equilibrium.air.legs import Skims
from vertiplan.equilibrium.air.market import Market


class Offers(NamedTuple):
    """The bands and pairs to which flying is about as good as driving, or better."""

    band: Ints
    pair: Ints
    itinerary: Ints
    gain: Floats
    """The minutes that it saves each trip, after the queues."""


def best_offers(
    market: Market,
    itineraries: Itineraries | None,
    sites: Ints,
    flights: Ints,
    queue: Floats,
    skims: Skims,
    margin: float,
) -> Offers:
    """With these sites and air links open, and these queues by row. The skims are of the sites.

    Without `itineraries` to number them, changes of flight are left out.
    """
    instance = market.instance
    timetable = Timetable(
        flights,
        np.searchsorted(sites, instance.from_site[flights]),
        np.searchsorted(sites, instance.to_site[flights]),
        market.common_min[flights] + queue[market.rows[flights]].sum(axis=1),
        market.fare[flights],
    )
    tastes = Tastes(market.minutes_per_money, market.penalty_min, market.starts_class)
    band, pair, way, gain, chains = cheapest_itineraries(
        tastes, timetable, skims, market.origin, market.destination, float(margin),
        itineraries is not None,
    )  # fmt: skip
    if itineraries is not None and chains.size:
        listed = np.split(chains, np.flatnonzero(chains < 0) + 1)[:-1]
        numbers = np.array([itineraries.number(tuple(c[-2::-1].tolist())) for c in listed])
        way[way < 0] = numbers[-1 - way[way < 0]]
    return Offers(band, pair, way, gain)
