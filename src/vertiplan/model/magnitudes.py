"""Refuses numbers so extreme that sums of them lose all their digits. A unit is then wrong."""

from __future__ import annotations

import numpy as np

from vertiplan.basics.errors import InputError
from vertiplan.model.instance import Instance

LONGEST_MIN = 1e9
"""About two thousand years. Beside it, a minute keeps the seven digits that a certificate needs."""
LONGEST_ROAD_MIN = 1e15
"""Some files close a road by a huge time."""
TRIPS_PER_HOUR = (1e-6, 1e10)
GREATEST_USE = 1e6
"""Of volume over capacity, under the queue model."""


def check_magnitudes(instance: Instance) -> None:
    roads, total = instance.roads, float(instance.trips.sum())
    if not TRIPS_PER_HOUR[0] <= total <= TRIPS_PER_HOUR[1]:
        mend = "Check the trip table, and scale and period_hours under [demand]."
        raise InputError(f"There are {total:.3g} trips an hour, which no city has.", mend)
    if not (longest := instance.free_time[:roads].max()) <= LONGEST_ROAD_MIN:
        mend = (
            "Check the times, toll_weight and distance_weight. To close a road, give it the time "
            "inf."
        )
        raise InputError(f"A road counts for {longest:.3g} minutes.", mend)
    longest = instance.free_time[roads:].max(initial=0)
    if (
        instance.bands is not None
        and not np.isfinite(60 * instance.bands.fare.max() / instance.bands.choice_value).all()
    ):
        longest = np.inf
    if not longest <= LONGEST_MIN:
        raise InputError(
            f"A flight counts for {longest:.3g} minutes, with its fare and penalty.",
            "Check fare, fare_per_km, value_of_time, penalty_min, speed_kmh and process_min.",
        )
    if not (instance.max_delay <= LONGEST_MIN or np.isinf(instance.max_delay)):
        raise InputError(f"max_delay_min is {instance.max_delay:.3g}.", "Lower it, or remove it.")
    _check_capacities(instance)


def _check_capacities(instance: Instance) -> None:
    """By what one typical origin's trips would do to a typical road."""
    limited = np.flatnonzero((instance.usable & (instance.capacity > 0))[: instance.roads])
    limited = limited[instance.delay_scale[limited] > 0] if instance.has_curves else limited
    if not limited.size:
        return
    trips = instance.trips.sum() / np.count_nonzero(instance.starts_origin)
    if instance.has_curves:
        delay = instance.road_curves(np.full(instance.roads, trips))[0][limited]
        fits = (
            np.median(delay) <= LONGEST_MIN
            and np.median(trips / instance.capacity[limited]) < LONGEST_MIN
        )
    else:
        fits = np.median(trips / instance.capacity[limited]) <= GREATEST_USE
    if not fits:
        raise InputError(
            f"The roads are far too small for the trips: a typical one has a capacity of "
            f"{np.median(instance.capacity[limited]):.3g} an hour, and a typical zone sends "
            f"{trips:.3g}.",
            "Check the capacities and capacity_scale, the scale of the demand, and the roads' b "
            "and "
            "power.",
        )
