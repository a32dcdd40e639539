"""Drives gradient projection and the method of multipliers to a given gap."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from vertiplan.equilibrium.roads.gradient_projection import Projection
from vertiplan.model.control import Stop, progress
from vertiplan.model.errors import SolverError
from vertiplan.model.values import Floats

AIM = 0.1
"""Each round sweeps until the known routes waste this share of the gap that it began with..."""
WORK = 6
"""...or until it has visited about this many times the pairs, which costs as much as pricing."""
FINE, FINE_WORK = 1e-8, 500_000
"""Below this gap a report sweeps on: flows on nearly empty roads settle long after the gap."""
IDLE_ROUTES, IDLE_PER_PAIR = 200_000, 3
"""The most empty routes that are kept."""
PATIENCE, LATE = 30, 13
"""Newton's step is dear, so it joins in only after so many cycles of a round, or so many rounds."""
TRADE_WORK = 2000
"""The visits that one such step counts as."""
SETBACK = 2
"""A round that gains nothing widens `Pace.near` by this factor."""
STIFFNESS = (0.05, 1.0, 1e5)
"""The least, the first and the greatest, as shares of the mean trip's time."""


class Pace(NamedTuple):
    rounds: int
    cycle: int
    """Sweeps between two updates of the prices. Updating too soon makes them swing."""
    near: float
    """Empty routes within this share of the mean trip's time of their key route are kept, or the
    trips would swing back and forth."""


BPR_PACE = Pace(rounds=3000, cycle=6, near=0.02)
QUEUE_PACE = Pace(rounds=60, cycle=3, near=0.01)


def converge(
    projection: Projection, capacity: Floats, gap: float, stop: Stop, *, strict: bool
) -> Floats | None:
    """Each pair's time, or None if it turns out that the trips cannot fit.

    `strict` holds each hard capacity to the gap too, for a certificate.
    """
    trips, target = projection.routes.instance.trips, 0.45 * gap
    bpr = projection.routes.instance.bpr
    pace = BPR_PACE if bpr else QUEUE_PACE
    softest, stiffness, stiffest = STIFFNESS
    projection.open(capacity, 1.0)
    ceiling = closest = aim = np.inf
    near, slight = pace.near, 0.0
    for round_ in range(pace.rounds):
        stop.check()
        trip_time = projection.price(max(1e-3 * gap, slight))
        rationed = projection.left_out > 2 * projection.batch and not bpr
        if np.isinf(trip_time).any() or projection.cannot_fit():
            return None
        shortest = max(float((trips * trip_time).sum()), 1e-9)
        wasted, misfit = projection.total_time() / shortest - 1, projection.misfit(strict)
        settled = not strict or target > FINE or aim <= 0.01 * target
        if round_ and settled and max(wasted, misfit) <= target:
            return trip_time
        if strict:
            progress(f"Finding the equilibrium (gap {max(wasted, misfit):.0e})")
        # Not raised further, or the prices and their stiffness could drive each other up for ever.
        ceiling = min(ceiling, 10 * shortest / trips.sum() + 1)
        mean_time = max(min(shortest / trips.sum(), ceiling), 1e-3)
        # A setback may mean that a route was forgotten too soon, and that could recur for ever.
        near *= SETBACK if max(wasted, misfit) > 0.9 * closest else 1
        closest = min(closest, max(wasted, misfit))
        projection.gather(min(near, 1e9) * mean_time, IDLE_ROUTES + IDLE_PER_PAIR * trips.size)
        aim, work = max(AIM * min(wasted, 0.1), 0.2 * target), WORK * (trips.size + 20_000)
        if strict and aim < FINE:
            aim, work = aim / 100, work + FINE_WORK
        slight = aim * shortest / trips.sum()  # Routes that save less are not worth keeping yet.
        if bpr and trips.size > 10 * (projection.bundles.trips.size + 5000):
            aim /= 30  # Sweeps over so few bundles cost little beside another round.
        # Prices fitted closely to too few of the wanted routes swing from round to round.
        good_enough = max(min(wasted, 1), aim) if rationed else aim
        for cycle in itertools.count():
            projection.stiffen(stiffness * mean_time)
            wasted = projection.sweep(0.3 * aim * shortest) / shortest
            misfit = projection.misfit(strict)
            if cycle and ((wasted <= aim and misfit <= good_enough) or work < 0):
                break
            # Stiff queues find their prices quickly, and soft ones let trips trade places quickly.
            if cycle and misfit > max(3 * wasted, good_enough):
                stiffness = min(stiffness * 1.2, stiffest)
            elif wasted > 3 * misfit:
                stiffness = max(stiffness / 1.2, softest)
            for _ in range(pace.cycle - 1):
                projection.sweep(0.3 * aim * shortest, everyone=False)
            if bpr and (cycle >= PATIENCE or round_ >= LATE):
                projection.trade()
                work -= TRADE_WORK
            work -= pace.cycle * (projection.live + 300)
            if projection.misfit(strict) > good_enough or good_enough == aim:
                projection.reprice()
    if bpr:  # The queue model's LP finishes from anywhere.
        raise SolverError(f"The equilibrium did not reach a gap of {gap:g}. Try a larger --gap.")
    return trip_time
