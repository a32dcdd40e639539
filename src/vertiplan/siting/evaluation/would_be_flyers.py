"""The surrogate's weighted sample of the travellers who might fly under some plan."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vertiplan.basics.values import Floats, Ints
from vertiplan.equilibrium.air.itineraries import Itineraries
from vertiplan.equilibrium.air.legs import Legs, Skims
from vertiplan.equilibrium.air.market import Market
from vertiplan.equilibrium.air.offers import Offers, Service, joined, offers_by_block
from vertiplan.equilibrium.air.seating import sample_of
from vertiplan.equilibrium.paths.route_set import RouteSet
from vertiplan.equilibrium.paths.skims import road_times
from vertiplan.siting.evaluation.seat_sales import Sample


@dataclass(frozen=True)
class SamplingParams:
    takers: int = 64
    """The keenest choosers that each air link knows of."""
    more_with_bands: int = 3
    takers_when_full: float = 0.375
    """Choosers too small to fill an air link with this share of its takers are sampled."""
    most_choosers: int = 30_000
    pairs_in_a_region: int = 100_000
    choosers_in_a_region: int = 150_000
    takers_in_a_region: int = 2_000
    """Few true equilibria can be afforded there, so the estimate must be much finer."""
    logit_reach: float = 8.0
    """In multiples of `logit_min`. Of those whom flying costs more, 3 in 10,000 would fly."""
    stranded_min: float = 1e3
    """What driving is taken to cost a trip that cannot drive."""


PARAMS = SamplingParams()


class Choosers(NamedTuple):
    band: Ints
    pair: Ints
    weight: Floats
    """The trips that each stands for."""
    taste_min: Floats
    """Under logit, each is one who would fly, with a taste for it that is drawn to match."""
    keen_gain: float
    takers: int


class WouldBeFlyers:
    """Drawn once, at these link times. `at` then times the same travellers on other roads."""

    def __init__(self, market: Market, link_time: Floats, largest: Floats, finer: int = 1) -> None:
        """Outside a region, the sample may be so many times `finer` than a search's."""
        skims = _Skimmer(market).at(link_time)
        self.choosers = choosers = _draw(market, skims, largest, finer)
        self.sample = _sample(market, skims, choosers)
        pairs, place = np.unique(choosers.pair, return_inverse=True)
        self._market = market.of_pairs(pairs, market.instance.trips[pairs])
        self._among_their_pairs = choosers._replace(pair=place)
        self._is_region = market.instance.is_region

    @cached_property
    def _skimmer(self) -> _Skimmer:
        return _Skimmer(self._market, remember=self._is_region)

    def at(self, link_time: Floats) -> Sample:
        return _sample(self._market, self._skimmer.at(link_time), self._among_their_pairs)


class _Skimmer:
    """For every site. No change of flight is allowed for."""

    def __init__(self, market: Market, *, remember: bool = False) -> None:
        self._sites = np.arange(market.instance.sites)
        self._legs = legs = Legs(market, self._sites)
        trips = np.ones(len(legs))
        drives = replace(
            market.instance, origin=legs.origin, destination=legs.destination, trips=trips
        )
        self._routes = RouteSet(drives, remember=remember)

    def at(self, link_time: Floats) -> Skims:
        times = self._routes.skim(road_times(self._routes.instance, link_time))
        found, far = self._legs.skims(times, self._sites), PARAMS.stranded_min
        # A leg with no road costs more than any drive, and is finite so that it can be subtracted.
        return Skims(
            drive=found.drive.clip(max=far),
            access=found.access.clip(max=2 * far),
            egress=found.egress.clip(max=2 * far),
            between=np.full(found.between.shape, np.inf),
        )


def _draw(market: Market, skims: Skims, largest: Floats, finer: int) -> Choosers:
    """Those who stand for all that would gain by flying, if every site were open and empty."""
    instance, pairs = market.instance, np.arange(market.pairs)
    takers = finer * PARAMS.takers * (1 if instance.bands is None else PARAMS.more_with_bands)
    most = PARAMS.most_choosers
    if instance.is_region:
        takers, most = PARAMS.takers_in_a_region, PARAMS.choosers_in_a_region
        market, pairs = sample_of(market, skims.drive, PARAMS.pairs_in_a_region)
    band, pair, flight, gain, _ = _gaining(market, skims._replace(drive=skims.drive[pairs]))
    share, taste = _tastes(gain, market.logit_min[band])
    trips, gain = market.trips(band, pair) * share, gain + taste
    if not trips.any():
        return Choosers(band[:0], pair[:0], np.zeros(0), np.zeros(0), 1.0, takers)
    seats = np.minimum(instance.capacity[instance.roads :], largest[instance.from_site])
    full = float(np.median(seats))
    if instance.bands is not None:  # At real fares, even the busiest air link may be far from full.
        full = min(full, float(np.bincount(flight, trips).max()))
    weight = full / (PARAMS.takers_when_full * takers) if pair.size > takers else 0.0
    while weight and np.minimum(trips / weight, 1).sum() > most:
        weight *= 1.5

    # Systematic sampling, so that each air link gets its due of the sample.
    order = np.lexsort((gain, flight))
    chance = np.minimum(trips[order] / weight, 1) if weight else np.ones(order.size)
    drawn = np.sort(order[np.diff(np.floor(0.5 + np.cumsum(chance)), prepend=0) > 0])
    keen = float(np.quantile(gain[drawn], 0.9)) if drawn.size else 1.0
    stands_for = np.maximum(trips[drawn], weight)
    return Choosers(band[drawn], pairs[pair[drawn]], stands_for, taste[drawn], keen, takers)


def _tastes(gain: Floats, logit_min: Floats) -> tuple[Floats, Floats]:
    """The share of each chooser that would fly, and the taste of one of those, in minutes."""
    share, taste, rows = np.ones(gain.size), np.zeros(gain.size), np.flatnonzero(logit_min)
    share[rows] = 1 / (1 + np.exp(-gain[rows] / logit_min[rows]))
    keener = share[rows] * np.random.default_rng(0).uniform(0.01, 0.99, rows.size)
    taste[rows] = logit_min[rows] * np.log((1 - keener) / keener)
    return share, taste


def _gaining(market: Market, skims: Skims) -> Offers:
    instance = market.instance
    flights = np.flatnonzero(instance.usable[instance.roads :])
    no_queues = np.zeros(market.flights + instance.pads)
    service = Service(np.arange(instance.sites), flights, no_queues, skims)
    blocks = offers_by_block(
        market, service, 0.0, lambda _, offers: offers, may_change=False, reach=PARAMS.logit_reach
    )
    return joined(market, blocks, Itineraries(market.flights))


def _sample(market: Market, skims: Skims, choosers: Choosers) -> Sample:
    instance, band, pair = market.instance, choosers.band, choosers.pair
    penalty, access_fare = market.penalty_min[band] - choosers.taste_min, np.zeros((0, 0))
    egress_fare = access_fare
    if (ground := instance.ground) is not None and instance.bands is not None:
        money = ground.money(instance.bands.of_class[band], pair)
        penalty -= market.other_min(band, pair) + market.minutes_per_money[band] * money
        access_fare = ground.access_fare[market.origins].T.copy()
        egress_fare = ground.egress_fare[market.destinations].T.copy()
    return Sample(
        trips=choosers.weight,
        origin=market.origin[pair],
        destination=market.destination[pair],
        minutes_per_money=market.minutes_per_money[band],
        penalty_min=penalty,
        from_site=instance.from_site.copy(),
        to_site=instance.to_site.copy(),
        to_pad=instance.landing_pad.copy(),
        seats=instance.capacity[instance.roads :].copy(),
        fare=market.fare.copy(),
        flight_min=market.common_min.copy(),
        drive=skims.drive[pair] * market.drives[band],
        access=np.ascontiguousarray(skims.access.T),
        egress=np.ascontiguousarray(skims.egress.T),
        access_fare=access_fare,
        egress_fare=egress_fare,
    )
