"""The air problem: who flies, and how long they queue, given the times on the roads.

With those times fixed it is a linear program. A column is a band of travellers, an OD pair and an
itinerary. The rows are the air links and the sites, and their dual values are the queues. Columns
are generated from the skims, and `Master` solves over those at hand.
"""

from __future__ import annotations

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from vertiplan.equilibrium.air.choices import KEY, NONBASIC, Choices, code_of
from vertiplan.equilibrium.air.itineraries import DRIVE, Itineraries
from vertiplan.equilibrium.air.legs import Legs
from vertiplan.equilibrium.air.market import Market
from vertiplan.equilibrium.air.offers import Offers, best_offers
from vertiplan.model.values import Bools, Floats, Ints, places

NO_FLOW = 1e-9
"""As a share of the least capacity that is full: less is rounding."""
SEATS_OFFERED = 1.0
"""One pricing offers an air link to this many times the trips that it could carry."""


class Columns:
    """The choices, spelled out. Tables have a row for each option, padded with -1."""

    def __init__(self, market: Market, itineraries: Itineraries, choices: Choices) -> None:
        self._market = market
        self.band, self.pair = np.divmod(choices.chooser, market.pairs)
        self.flights = itineraries.flights(choices.itinerary)

    @cached_property
    def rows(self) -> Ints:
        count, width = self.flights.shape
        padded = np.vstack([self._market.rows, np.full((1, 3), -1, np.int32)])
        return padded[self.flights].reshape(count, 3 * width)

    @cached_property
    def flight_cost(self) -> Floats:
        cost = self._market.flight_cost(self.band[:, None], self.flights)
        return np.asarray(np.where(self.flights >= 0, cost, 0).sum(axis=1))

    def total(self, table: Ints, flow: Floats, size: int) -> Floats:
        """The flow on each of the things that a table numbers."""
        weights = np.repeat(flow, table.shape[1])
        return np.bincount(table.ravel() + 1, weights, size + 1)[1:].astype(float)


class Prices(NamedTuple):
    """What pricing finds."""

    trip_cost: Floats
    """By OD pair: the least cost of a trip, in minutes, as a mean over its travellers."""
    offers: list[Offers]


class AirProblem:
    def __init__(self, market: Market) -> None:
        self.market, self.itineraries = market, Itineraries(market.flights)
        self.capacity = market.capacity(np.zeros(market.instance.sites))
        self.queue = np.zeros(self.capacity.size)
        self.is_full = np.zeros(self.capacity.size, dtype=bool)
        """By row: its minutes of queue, and whether the basis holds it full."""
        self.open_sites = self.open_flights = np.zeros(0, int)
        self.stranded_min = 0.0
        """What driving is taken to cost a pair that no road joins, so that it flies if it can."""
        self.choose(Choices.none())

    def copy(self) -> AirProblem:
        """Arrays are replaced, never changed. Numbers for itineraries are not shared, since
        their order breaks ties, and a solve must not depend on those before it."""
        twin = copy.copy(self)
        twin.itineraries = copy.deepcopy(self.itineraries)
        return twin

    def choose(self, choices: Choices) -> None:
        self.choices, self.columns = choices, Columns(self.market, self.itineraries, choices)

    def load(self) -> Floats:
        """The trips on each row."""
        return self.columns.total(self.columns.rows, self.choices.flow, self.capacity.size)

    def open(self, site_capacity: Floats) -> None:
        """Switch to a plan. Where the flyers no longer fit, they go back to the road."""
        self.capacity = capacity = self.market.capacity(site_capacity)
        self.open_flights = np.flatnonzero(capacity[: self.market.flights])
        instance = self.market.instance
        ends = instance.from_site[self.open_flights], instance.to_site[self.open_flights]
        self.open_sites = np.union1d(*ends)
        closed, overloaded = capacity == 0, self.load() > capacity * (1 + 1e-12)
        choices = self.choices.grounded(self._uses(closed | overloaded))
        self.choose(choices.without(self._uses(closed)))
        wanted = self.columns.total(self.columns.rows, np.ones(len(self.choices)), closed.size) > 0
        self.queue, self.is_full = np.where(wanted, self.queue, 0), self.is_full & wanted

    def _uses(self, rows: Bools) -> Bools:
        return np.asarray(np.append(rows, False)[self.columns.rows].any(axis=1))

    def road_trips(self, legs: Legs, by_road: Bools) -> Floats:
        """By road pair: a trip that flies leaves the table, and its drives join it."""
        columns, choices, trips = self.columns, self.choices, self.market.instance.trips
        flying = np.where(choices.itinerary == DRIVE, 0, choices.flow)
        driving = trips - np.bincount(columns.pair, flying, trips.size)
        drives = legs.of_options(self.market, columns.pair, columns.flights)
        total = columns.total(drives, flying, len(legs))
        total[legs.drive] += np.where(by_road & (driving > 1e-12 * trips), driving, 0)
        return total

    def stranded(self, by_road: Bools) -> float:
        """The trips that can neither drive nor get a seat. With no flights, they are left out."""
        market, choices = self.market, self.choices
        if self.open_flights.size == 0 or by_road.all():
            return 0.0
        flying = (choices.itinerary != DRIVE) & ~by_road[self.columns.pair]
        cut_off = float(market.instance.trips[~by_road].sum())
        left = cut_off - float(choices.flow[flying].sum())
        return left if left > 1e-12 * cut_off else 0.0

    def cost_in_the_air(self) -> float:
        """The trip-minutes of flights and their queues."""
        return float(self.choices.flow @ self.columns.flight_cost + self.load() @ self.queue)

    def unused_queues(self) -> float:
        """The trip-minutes of queues beside room, which an equilibrium does not have."""
        queued = self.queue > 0
        return float(self.queue[queued] @ np.abs(self.capacity - self.load())[queued])

    def price(self, legs: Legs, road_pair_time: Floats, margin: float) -> Prices:
        """Each pair's least cost, and its best itinerary if that loses less than `margin`."""
        market, skims = self.market, legs.skims(road_pair_time, self.open_sites)
        if self.open_flights.size == 0:
            return Prices(np.nan_to_num(skims.drive, posinf=0), [])
        skims = skims._replace(drive=np.where(skims.drive < np.inf, skims.drive, self.stranded_min))
        opened = self.open_sites, self.open_flights
        offers = list(best_offers(market, self.itineraries, *opened, self.queue, skims, margin))
        cost = skims.drive
        for band, pair, _, gain in offers:
            share = market.trips(band, pair) / market.instance.trips[pair]
            cost[pair] -= share * np.maximum(gain, 0)
        return Prices(cost, offers)

    def admit(self, offers: list[Offers], margin: float) -> None:
        """Add the offers as columns. Of new choosers, an air link needs only its keenest."""
        if not offers:
            return
        market, choices = self.market, self.choices
        chooser = np.concatenate([o.band * market.pairs + o.pair.astype(np.int64) for o in offers])
        itinerary = np.concatenate([o.itinerary for o in offers])
        gain = np.concatenate([o.gain for o in offers])
        trips = np.concatenate([market.trips(o.band, o.pair) for o in offers])
        code = code_of(chooser, itinerary)
        listed = places(choices.chooser[choices.drives], chooser) >= 0
        wanted = np.flatnonzero(listed)
        wanted = wanted[places(choices.code, code[wanted]) < 0]
        new = np.flatnonzero(~listed & (trips > 0))
        new = new[self._keenest(itinerary[new], gain[new] + margin, trips[new])]
        flights = np.append(code[wanted], code[new])
        added = Choices(
            np.append(flights, code_of(chooser[new], DRIVE)),
            np.append(np.zeros(flights.size), trips[new]),
            np.repeat(np.array([NONBASIC, KEY], np.int8), [flights.size, new.size]),
        )
        self.choose(choices.joined(added))

    def _keenest(self, itinerary: Ints, merit: Floats, trips: Floats) -> Bools:
        flights = self.itineraries.flights(itinerary)
        seats = np.append(self.capacity[self.market.rows].min(axis=1), np.inf)[flights].min(axis=1)
        order = np.argsort(itinerary + 1 / (2 + merit), kind="stable")
        ahead = np.cumsum(trips[order]) - trips[order]
        starts = np.diff(itinerary[order], prepend=-1) != 0
        ahead -= ahead[starts][np.cumsum(starts) - 1]
        keen = np.empty(order.size, dtype=bool)
        keen[order] = ahead <= SEATS_OFFERED * seats[order]
        return keen

    def queues_are_pinned(self) -> bool:
        """Whether the options in use fix the time spent in all queues together.

        A chooser's used options cost the same, which fixes one sum of queues for each beyond its
        first. The queues' loading is their sum with the capacities as weights.
        """
        capacity, choices = self.capacity, self.choices
        full = np.flatnonzero((capacity > 0) & (self.load() >= capacity * (1 - NO_FLOW)))
        if full.size == 0:
            return True
        used = np.flatnonzero(choices.flow > NO_FLOW * capacity[full].min())
        tied = np.flatnonzero(np.diff(choices.owner[used]) == 0)
        ties = self._row_use(used[tied + 1], full) - self._row_use(used[tied], full)
        gram = (ties.T @ ties).toarray()
        nearest = gram @ np.linalg.lstsq(gram, capacity[full], rcond=1e-10)[0]
        return bool(np.abs(nearest - capacity[full]).max() <= 1e-7 * capacity[full].max())

    def _row_use(self, options: Ints, rows: Ints) -> csr_array:
        place = places(rows, self.columns.rows[options])
        option, entry = np.nonzero(place >= 0)
        entries = np.ones(option.size), (option, place[option, entry])
        return csr_array(entries, shape=(options.size, rows.size))
