"""The queue equilibrium, by generating routes for the path LP."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vertiplan.equilibrium.paths.route_set import RouteSet
from vertiplan.equilibrium.queue.master import TOLERANCE, Master
from vertiplan.equilibrium.queue.multipliers import Multipliers
from vertiplan.model.control import NEVER, Stop
from vertiplan.model.errors import SolverError
from vertiplan.model.instance import Instance
from vertiplan.model.values import Floats

PRICING_TOLERANCE = 2e-9
"""Minutes that a new route must save. Above the LP's own tolerance, so that it is taken."""
HEAVY_PAIRS, HEAVY_OVERLOADS = 5_000, 80
"""With this many pairs, and this many resources overloaded at free flow, the LP needs help."""
WARM_GAP = 1e-4
WARM_COLUMNS = 6
"""For each resource with a queue."""
IDLE_COLUMNS = 1000
"""The LP starts anew once it has doubled, and grown by so many more."""
NOISE = 1e-8
"""Trips or minutes that count as none."""


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimum of the LP and of its dual. `flow` is by other route, the rest by resource."""

    flow: Floats
    load: Floats
    overflow: Floats
    delay: Floats
    trip_time: Floats


class PathLP:
    """The LP of one instance, kept warm from plan to plan. Capacities are by resource."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.routes = RouteSet(instance)
        self.stop: Stop = NEVER
        self.free_time = np.append(instance.free_time, np.zeros(instance.sites))
        self._time = self.free_time
        self._cap = np.full(self._time.size, np.inf)
        self._cap[: instance.roads] = instance.max_delay
        self.hard = np.isinf(self._cap)
        self._penalty = 0.0
        self._ever_open = np.zeros(instance.sites)
        self._closed = np.zeros(instance.links)
        self._master: Master | None = None
        self._priced: tuple[Floats, Floats] | None = None
        self._tidy_size = 0
        self._projection: Multipliers | None = None

    def open(self, site_capacity: Floats) -> Floats | None:
        """Switch to a plan. Returns every capacity, or None if some pair has no route."""
        instance = self.instance
        self._closed = np.where(instance.open_links(site_capacity), 0, np.inf)
        self._ever_open = np.maximum(self._ever_open, site_capacity)
        if self._projection is not None:
            self.routes, self._master = self._projection.routes, None
        floor = self._expect()
        if not np.isfinite(floor).all():
            return None
        # Overflow of a hard capacity is allowed at a penalty, so that the LP always has a solution.
        self._penalty = self._penalty or 100 * (1 + floor.max())
        capacity = np.append(instance.capacity, site_capacity)
        if instance.bpr:  # Such roads slow down, but take any flow.
            capacity[: instance.roads] = np.inf
        return capacity

    def approach(self, capacity: Floats) -> bool:
        """Get ready to solve the plan just opened. False if it shows that the trips cannot fit."""
        if self._projection is None and self._master is None:
            overloaded = (self.routes.load(np.zeros(len(self.routes))) > capacity).sum()
            if overloaded >= HEAVY_OVERLOADS and self.instance.trips.size >= HEAVY_PAIRS:
                self._projection = Multipliers(self.routes)
        return self._projection is None or self._warm_start(self._projection, capacity)

    def _expect(self) -> Floats:
        links = self.instance.open_links(self._ever_open)
        return self.routes.expect(np.where(links, self._time[: links.size], np.inf))

    def set_time(self, time: Floats) -> None:
        """Solve with other free times from now on."""
        self._time = time
        self.master.set_costs(time, self._price())

    def _price(self) -> Floats:
        return np.where(self.hard, self._penalty, self._cap)

    @property
    def master(self) -> Master:
        if self._master is None:
            self._master = Master(self.routes, self._time, self._price())
            self._tidy_size = len(self.routes)
        return self._master

    def solve(self, capacity: Floats) -> Solution | None:
        """An optimum, or None if the trips do not fit."""
        for _ in range(6):
            solution = self._generate(capacity, self._time)
            if solution is None or solution.overflow[self.hard].sum() <= NOISE:
                return solution
            if self.bottleneck(capacity) is not None:
                return None
            self._penalty *= 30
            self.master.set_costs(self._time, self._price())
        raise SolverError("The delays grow without bound: the trips only just fit the network.")

    def solve_near(self, last: Solution, capacity: Floats) -> Solution | None:
        """`solve`, for capacities so close to those of the `last` one that its delays may hold."""
        slid = self.master.slide(capacity)
        if slid is None or slid[2][self.hard].sum() > NOISE:
            return self.solve(capacity)
        return Solution(*slid, last.delay, last.trip_time)

    def bottleneck(self, capacity: Floats) -> Solution | None:
        """None if the trips fit. Else the least overflow, whose delays weigh what is in the way."""
        nothing = np.zeros(self._time.size)
        self.master.set_costs(nothing, self.hard.astype(float))
        try:
            solution = self._generate(capacity, nothing)
        finally:
            self.master.set_costs(self._time, self._price())
        assert solution is not None  # Callers have seen a route for every pair.
        return solution if solution.overflow[self.hard].sum() > NOISE else None

    def relaxed(self, capacity: Floats) -> Solution | None:
        """An optimum in which hard capacities may overflow, at a penalty."""
        return self._generate(capacity, self._time)

    def _generate(self, capacity: Floats, time: Floats) -> Solution | None:
        master, instance = self.master, self.instance
        master.set_capacity(capacity)
        rounds = 0
        while True:
            self.stop.check()
            master.solve()
            link_time = instance.link_delay(time + master.delay) + self._closed
            if self._priced is None or not _same(link_time, self._priced[0]):
                self._priced = link_time, self.routes.price(link_time, PRICING_TOLERANCE)
            trip_time = self._priced[1]
            if master.thin_routes(rounds):
                self._priced = None
            rounds += 1
            if not master.add_routes():
                break
        if not np.isfinite(trip_time).all():
            return None
        return Solution(master.flow, master.load, master.overflow, master.delay, trip_time)

    def agree(self, flows: Solution, delays: Solution, capacity: Floats) -> bool:
        """Whether the flows of one solution and the delays of another are an equilibrium."""
        delay, routes = delays.delay, self.routes
        if (flows.load < capacity - NOISE)[delay > NOISE].any():
            return False
        if (delay < self._cap - NOISE)[(flows.overflow > NOISE) & ~self.hard].any():
            return False
        flow = self.padded(flows.flow)
        detour = self.master.detour(self.free_time + delay - self._time)
        least = np.zeros(self.instance.trips.size)
        np.minimum.at(least, routes.pair, detour)
        slow = (detour - least[routes.pair] > 10 * NOISE) & (flow > NOISE)
        return (
            not slow.any() and not ((least < -10 * NOISE) & (routes.key_flow(flow) > NOISE)).any()
        )

    def padded(self, flow: Floats) -> Floats:
        """Flows of an earlier solution, with none on the routes found since."""
        return np.append(flow, np.zeros(len(self.routes) - flow.size))

    def restart(self, flow: Floats) -> Floats:
        """Start a new LP from these flows, and return them for the routes that are left."""
        self._master = self._priced = None
        flow = self.routes.regroup(flow, np.zeros(flow.size, dtype=bool))
        self.routes.prune()
        return flow

    def _warm_start(self, projection: Multipliers, capacity: Floats) -> bool:
        """Under heavy congestion the simplex method crawls, even from the plan before.

        The method of multipliers gets close cheaply. A new LP then takes each pair's fullest
        route as its key, and the fullest of the rest as columns, and makes the answer exact.
        """
        if not projection.approach(capacity, WARM_GAP, self.stop):
            return False
        self.routes = projection.routes.copy()
        flow, queued = self.restart(projection.padded_flow()), np.flatnonzero(projection.delay)
        columns = WARM_COLUMNS * max(queued.size, 100, self.instance.trips.size // 600)
        fullest = np.argsort(-flow, kind="stable")[:columns]
        self.routes.keep_newest(0, fullest)
        self.master.set_capacity(capacity)
        self.master.limit(queued)
        return True

    def tidy(self) -> None:
        """Forget idle routes once they have piled up, since they slow the LP."""
        if (
            self._master
            and self._projection is None
            and len(self.routes) > 2 * self._tidy_size + IDLE_COLUMNS
        ):
            self.restart(self._master.flow)


def _same(a: Floats, b: Floats) -> bool:
    with np.errstate(invalid="ignore"):  # A link that is closed in both gives inf - inf.
        return not (np.abs(a - b) > TOLERANCE / 100).any()
