"""What the trips of each zone gain from a plan.

A trip belongs to the zone that it starts from in its trip table. So one that a period reverses,
such as the evening's way home, counts for the zone where it ends.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vertiplan.basics.values import Floats, Ints
from vertiplan.impacts.gains import gains_of_class
from vertiplan.impacts.journeys import Baseline, Journeys


class ZoneGains(NamedTuple):
    """Per hour, and by node. NaN is not known."""

    trips: Floats
    flying: Floats
    time: Floats
    money: Floats


def zone_gains(
    now: Journeys, before: Baseline | None, homeward: Sequence[Floats | None]
) -> ZoneGains:
    """`homeward` has, for each class and OD pair, the share of its trips that were reversed."""
    instance, nodes = now.case.instance, now.case.roads.network.nodes.size
    found, first_pairs = ZoneGains(*np.zeros((4, nodes))), np.flatnonzero(instance.starts_origin)

    def add(
        total: Floats, figure: Floats | float, pairs: Ints | slice, back: Floats | None
    ) -> None:
        if not isinstance(figure, np.ndarray):
            total += figure
        elif back is None and isinstance(pairs, slice):  # All pairs, which are sorted by origin.
            total[instance.origin[first_pairs]] += np.add.reduceat(figure, first_pairs)
        elif back is None:
            total += np.bincount(instance.origin[pairs], figure, nodes)
        else:
            total += np.bincount(instance.origin[pairs], figure * (1 - back[pairs]), nodes)
            total += np.bincount(instance.destination[pairs], figure * back[pairs], nodes)

    for number, back in enumerate(homeward):
        flyers, drivers = gains_of_class(number, now, before)
        add(found.flying, flyers.trips, now.flyers.pair, back)
        parts: list[Ints | slice] = [now.flyers.pair, slice(None)]
        for gains, pairs in zip((flyers, drivers), parts, strict=True):
            add(found.trips, gains.trips, pairs, back)
            add(found.time, gains.time, pairs, back)
            add(found.money, gains.money, pairs, back)
    return found
