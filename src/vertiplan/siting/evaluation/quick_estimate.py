"""A plan's measures in a moment: a sample of the travellers chooses, on roads that are frozen.

The surrogate that orders a search's plans knows only minutes, and each flight's keenest takers.
This keeps every taker and their money, for one plan at a time, and follows a change of prices or
demand. As there, nobody changes flights, and drivers gain to first order.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vertiplan.basics.values import Floats, Ints, dot
from vertiplan.equilibrium.air.market import Market
from vertiplan.impacts.operations import Schedule
from vertiplan.model.cases.case import Case
from vertiplan.model.measures import Measures
from vertiplan.model.sites import Plan
from vertiplan.siting.evaluation.seat_sales import Sample
from vertiplan.siting.evaluation.would_be_flyers import WouldBeFlyers

MORE_TRAFFIC = 0.02
"""The step by which it is found how the roads' times change with their traffic. Upwards, a pair's
time follows whichever of its routes slows least, much as it would if drivers changed routes."""
FINER = 20
"""Times as many travellers as a search samples, outside a region. One plan can afford them."""
SMOOTHING_MIN = 0.25
REACH = 6
"""Choices are blurred by a logit of that scale, so that queues can be found by Newton's steps.
Those whom a flight costs over so many times the scale are left out."""
ROUNDS, STEP, LONGEST_STEP = 40, 0.5, 8.0
"""Of finding the queues. A flight waits at both its ends, so each takes half a step."""
FITS_TO = 0.005
"""The share of a capacity by which its load may miss it."""


class Ratios(NamedTuple):
    """To those of the case."""

    fare: float = 1.0
    value_of_time: float = 1.0
    demand: float = 1.0


class _Offers(NamedTuple):
    chooser: Ints
    flight: Ints
    gain_min: Floats


class QuickEstimate:
    def __init__(self, case: Case, road_flow: Floats, road_delay: Floats) -> None:
        """It samples those who might fly at the case's fares, so it serves for higher ones."""
        self._case, roads = case, case.instance.roads
        self._instance = instance = replace(case.instance, bands=case.air.bands)
        time = instance.free_time + np.append(road_delay, np.zeros(instance.links - roads))
        largest = case.air.site_capacity(tuple(len(site.choices) for site in case.air.sites))
        flyers = WouldBeFlyers(market := Market(instance), time, largest, FINER)
        self._sample = self._heavier = flyers.sample
        if instance.has_curves:
            time[:roads] += instance.road_curves((1 + MORE_TRAFFIC) * road_flow)[0] - road_delay
            self._heavier = flyers.at(time)
        band, pair = flyers.choosers.band, flyers.choosers.pair
        self._value_of_time = case.air.bands.mean_value[band]
        self._by_ground = np.zeros(band.size)
        """What each would pay there, in minutes."""
        if instance.ground is not None:
            money = instance.ground.money(case.air.bands.of_class[band], pair)
            self._by_ground = market.minutes_per_money[band] * money
        trips = case.air.class_share @ instance.trips
        values = [one.value_of_time or np.nan for one in case.air.classes]
        self._drivers_value = float(np.average(values, weights=trips))

    def measures(self, plan: Plan, ratios: Ratios) -> Measures:
        """Its loading is the change from the roads alone."""
        air, sample = self._case.air, self._sample
        capacity = air.site_capacity(plan)
        is_open = self._instance.open_links(capacity)[self._instance.roads :]
        offers = self._offers(np.flatnonzero(is_open), ratios)
        if not offers.flight.size:
            return Measures(gain=0 * self._drivers_value)
        trips, queue_min = self._seated(offers, capacity, ratios.demand * sample.trips)
        flown = np.bincount(offers.flight, trips, sample.fare.size).astype(float)
        own = trips * np.maximum(offers.gain_min - queue_min, 0)
        # Each trip that leaves the road spares the others what more traffic would cost itself.
        spared = ratios.demand * dot(trips, self._growth(offers.chooser, offers.flight))
        money = dot(own, self._value_of_time[offers.chooser]) + spared * self._drivers_value
        flights = Schedule(self._case, flown).operations()
        return Measures(
            loading=-float(own.sum()) - spared,
            riders=air.occupancy * float(flown.sum()),
            fares=air.occupancy * ratios.fare * dot(flown, sample.fare),
            gain=air.occupancy * ratios.value_of_time * money / 60,
            flights=flights.loaded + flights.empty,
            km=flights.loaded_km + flights.empty_km,
        )

    def _growth(self, chooser: Ints | slice, flight: Ints | int) -> Floats:
        """How the road time that a flight saves grows with the scale of the traffic."""
        now, heavier = (_road_time_saved(s, chooser, flight) for s in (self._sample, self._heavier))
        return np.asarray((heavier - now) / MORE_TRAFFIC)

    def _offers(self, flights: Ints, ratios: Ratios) -> _Offers:
        sample, everyone = self._sample, slice(None)
        per_money = sample.minutes_per_money / ratios.value_of_time
        penalty = sample.penalty_min + self._by_ground * (1 - 1 / ratios.value_of_time)
        parts = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for flight in flights.tolist():
            fare = ratios.fare * sample.fare[flight]
            if sample.access_fare.size:
                fare = fare + sample.access_fare[sample.from_site[flight], sample.origin]
                fare += sample.egress_fare[sample.to_site[flight], sample.destination]
            gain = _road_time_saved(sample, everyone, flight)
            gain -= sample.flight_min[flight] + penalty + per_money * fare
            if ratios.demand != 1:
                gain += (ratios.demand - 1) * self._growth(everyone, flight)
            takers = np.flatnonzero(gain > -REACH * SMOOTHING_MIN)
            parts.append((takers, np.full(takers.size, flight), gain[takers]))
        return _Offers(*map(np.concatenate, zip(*parts, strict=True)))

    def _seated(self, offers: _Offers, capacity: Floats, trips: Floats) -> tuple[Floats, Floats]:
        """By offer: the trips that take it, and its queues, once everyone fits."""
        instance, sample = self._instance, self._sample
        links = sample.fare.size
        rows = [
            offers.flight,
            *(links + pad[offers.flight] for pad in (sample.from_site, sample.to_pad)),
        ]
        limit = np.append(sample.seats, instance.pad_capacity(capacity))
        queue, gain = np.zeros(limit.size), offers.gain_min / SMOOTHING_MIN
        for _ in range(ROUNDS):
            waits = queue[rows[0]] + queue[rows[1]] + queue[rows[2]]
            best = np.zeros(trips.size)
            np.maximum.at(best, offers.chooser, gain - waits)
            odds = np.exp(gain - waits - best[offers.chooser])
            total = np.bincount(offers.chooser, odds, trips.size) + np.exp(-best)
            share = odds / total[offers.chooser]
            taken = share * trips[offers.chooser]
            flown = np.bincount(offers.flight, taken, links).astype(float)
            load = np.append(flown, instance.pad_use(flown))
            full = np.flatnonzero((load > limit) | (queue > 0))
            excess = np.log(np.maximum(load[full], 1e-12) / limit[full])
            if (np.abs(excess) < FITS_TO).all():
                break
            sold, response = (
                sum(np.bincount(row, weight, limit.size) for row in rows)
                for weight in (taken, taken * (1 - share))
            )
            step = excess * (np.asarray(sold) / np.maximum(response, 1e-12))[full]
            step[load[full] <= 1e-12] = -LONGEST_STEP
            queue[full] = np.maximum(queue[full] + STEP * step.clip(-LONGEST_STEP, LONGEST_STEP), 0)
        fits = np.divide(limit, load, out=np.ones(limit.size), where=load > limit)
        return taken * np.min([fits[row] for row in rows], axis=0), SMOOTHING_MIN * waits


def _road_time_saved(sample: Sample, chooser: Ints | slice, flight: Ints | int) -> Floats:
    access = sample.access[sample.from_site[flight], sample.origin[chooser]]
    egress = sample.egress[sample.to_site[flight], sample.destination[chooser]]
    return np.asarray(sample.drive[chooser] - access - egress)
