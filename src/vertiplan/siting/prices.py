"""A quick guess at what a plan is worth, from the delays on today's roads."""

from __future__ import annotations

import numpy as np

from vertiplan.equilibrium.paths.route_set import RouteSet
from vertiplan.model.control import Stop
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.model.values import Floats, Ints
from vertiplan.siting.moves import neighbours
from vertiplan.siting.space import PlanSpace
from vertiplan.siting.usefulness import drive_times, road_times

MAX_PAIRS = 30_000
SLICES = 4
"""Each air link's seats are sold in this many lots, the keenest travellers first."""
STRANDED_MIN = 1e4
"""What a flight is taken to save a trip that cannot drive."""


class Prices:
    """With road times held fixed, each seat is worth the time that it saves its keenest taker."""

    def __init__(self, problem: Problem, link_time: Floats) -> None:
        self._problem, instance = problem, problem.instance
        drive = np.minimum(
            RouteSet(instance).shortest(road_times(instance, link_time)), STRANDED_MIN
        )
        pairs = np.argsort(-instance.trips * drive**2, kind="stable")[:MAX_PAIRS]
        origins, origin = np.unique(instance.origin[pairs], return_inverse=True)
        ends, end = np.unique(instance.destination[pairs], return_inverse=True)
        access = drive_times(instance, link_time, origins, instance.site_node).T
        egress = drive_times(instance, link_time, instance.site_node, ends)
        largest = problem.site_capacity(tuple(len(site.choices) for site in problem.sites))
        drive, trips, lots = drive[pairs], instance.trips[pairs], []
        for link, (a, b) in enumerate(
            zip(instance.from_site, instance.to_site, strict=True), instance.roads
        ):
            gain = drive - access[a, origin] - instance.free_time[link] - egress[b, end]
            keen = np.flatnonzero(gain > 0)
            keen = keen[np.argsort(-gain[keen], kind="stable")]
            sold, saved = (
                np.append(0, np.cumsum(x)) for x in (trips[keen], trips[keen] * gain[keen])
            )
            seats = min(instance.capacity[link], largest[a], largest[b], sold[-1]) / SLICES
            if seats > 0:
                worth = np.diff(np.interp(seats * np.arange(SLICES + 1), sold, saved)) / seats
                lots += [(each, a, b, seats) for each in worth]
        table = np.array(sorted(lots, reverse=True)).reshape(-1, 4)
        self._worth, self._seats = table[:, 0], table[:, 3]
        self._from, self._to = table[:, 1].astype(int), table[:, 2].astype(int)

    def worth(self, plans: Ints, space: PlanSpace) -> Floats:
        """The time that each plan would save, with its sites filled by the best lots first."""
        room = (
            space.capacity[np.arange(plans.shape[1]), plans].T
            * self._problem.trips_per_movement[:, None]
        )
        room, total = np.ascontiguousarray(room), np.zeros(len(plans))
        for worth, a, b, seats in zip(self._worth, self._from, self._to, self._seats, strict=True):
            sold = np.minimum(np.minimum(room[a], room[b]), seats)
            room[a] -= sold
            room[b] -= sold
            total += worth * sold
        cost = space.cost[np.arange(plans.shape[1]), plans].sum(axis=1)
        return total - self._problem.cost_weight * cost

    def greedy(self, space: PlanSpace, plan: Plan, random: np.random.Generator, stop: Stop) -> Plan:
        """From `plan`, take the move that gains most until none gains."""
        while not stop.due:
            plans = np.vstack([plan, neighbours(space, plan, random)])
            worth = self.worth(plans, space)
            if worth.max() <= worth[0] + 1e-9 * abs(worth[0]):
                break
            plan = tuple(plans[worth.argmax()].tolist())
        return plan
