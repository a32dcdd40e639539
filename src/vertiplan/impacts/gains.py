"""What each class of traveller gains from a plan: those who fly, and those who keep driving."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from vertiplan.basics.adding import Mean, Part, Same, ShareOf
from vertiplan.basics.values import Floats, dot, known
from vertiplan.impacts.journeys import Baseline, Journeys


@dataclass(frozen=True, kw_only=True)
class Gain:
    """Per hour, against the same trips without vertiports. None where that cannot be known."""

    trips: Mean[float]
    time: Mean[float | None]
    """Trip-minutes on the clock."""
    money: Mean[float | None]
    """The fall in everyone's cost at their own value of time, after fares and penalties."""


@dataclass(frozen=True, kw_only=True)
class TravellerClass:
    """Per hour."""

    name: Same[str]
    trips: Mean[float]
    share_flying: Annotated[float, ShareOf("trips")]
    fares: Mean[float]
    flyers: Part[Gain]
    drivers: Part[Gain]
    """Those who stay on the ground, by whichever mode."""


class Gains(NamedTuple):
    """A `Gain` for each of many trips. One number holds for all of them, and NaN is not known."""

    trips: Floats
    time: Floats | float = math.nan
    money: Floats | float = math.nan

    def total(self) -> Gain:
        time, money = (known(float(np.sum(part))) for part in (self.time, self.money))
        return Gain(trips=float(self.trips.sum()), time=time, money=money)


def class_gains(now: Journeys, before: Baseline | None) -> tuple[TravellerClass, ...]:
    air, found = now.case.air, []
    for number, traveller in enumerate(air.classes):
        flyers, drivers = gains_of_class(number, now, before)
        total = float((now.case.instance.trips * air.bands.class_share[number]).sum())
        found.append(
            TravellerClass(
                name=traveller.name,
                trips=total,
                share_flying=float(flyers.trips.sum()) / (total or 1),
                fares=dot(flyers.trips, now.flyer_fare) * air.occupancy,
                flyers=flyers.total(),
                drivers=drivers.total(),
            )
        )
    return tuple(found)


def gains_of_class(number: int, now: Journeys, before: Baseline | None) -> tuple[Gains, Gains]:
    """Of those who fly, by row of the flyers. Then of those who do not, by OD pair."""
    air, flyers = now.case.air, now.flyers
    traveller, value = air.classes[number], air.classes[number].value_of_time or math.nan
    trips = now.case.instance.trips * air.bands.class_share[number]
    flown = flyers.trips * (now.flyer_class == number)

    def by_pair(weight: Floats) -> Floats:
        return np.bincount(flyers.pair, weight, trips.size).astype(float)

    staying = np.maximum(trips - by_pair(flown), 0)
    unchanged = Gains(staying, 0.0, 0 * value)
    if before is None:
        return Gains(flown), Gains(staying)
    if not flyers.trips.size:  # Then the equilibrium is the same.
        return Gains(flown, 0.0, 0 * value), unchanged

    old, per_minute = before.by_road, air.occupancy / 60
    # Those who fly value time most, so those who are left value it less than the mean.
    flown_value = np.where(flown != 0, flown * now.costs.by_bands.value_of_time, 0 * value)
    money = per_minute * flown_value * (now.by_ground(old.felt) - now.by_air.felt)
    money += air.occupancy * (_from_door_to_door(number, now, flown) - flown * now.flyer_fare)
    in_the_air = Gains(flown, flown * (now.by_ground(old.clock) - now.by_air.clock), money)
    if traveller.ground_time is not None:
        return in_the_air, unchanged
    road_money = np.maximum(trips * value - by_pair(flown_value), 0)
    road_money *= per_minute * (old.felt - now.by_road.felt)
    return in_the_air, Gains(staying, staying * (old.clock - now.by_road.clock), road_money)


def _from_door_to_door(number: int, now: Journeys, flown: Floats) -> Floats | float:
    """For one person on each trip: the money saved by ground, less the access fares, and what
    logit's tastes are worth. With them, a class's gain is the fall in its logsum."""
    if now.case.ground is None:
        return 0.0
    costs = now.costs
    tastes = np.where(now.flyer_class == number, costs.by_bands.taste_money, 0)
    return flown * (costs.ground_cost - costs.access_fare) - tastes
