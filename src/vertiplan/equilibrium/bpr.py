"""The BPR model's engine: roads that slow down, and hard capacities in the air."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from vertiplan.equilibrium.engine import Assessment
from vertiplan.equilibrium.paths.route_set import RouteSet
from vertiplan.equilibrium.queue.column_generation import PathLP
from vertiplan.equilibrium.queue.engine import QueueEngine
from vertiplan.equilibrium.queue.multipliers import converge
from vertiplan.equilibrium.roads.gradient_projection import Projection
from vertiplan.model.control import NEVER, Stop
from vertiplan.model.instance import Instance
from vertiplan.model.state import Equilibrium
from vertiplan.model.values import Floats


class BprEngine:
    def __init__(self, instance: Instance, gap: float) -> None:
        self._instance, self._gap = instance, gap
        self._routes = RouteSet(instance)
        self._projection = Projection(self._routes)
        by_road = np.where(
            instance.open_links(np.zeros(instance.sites)), instance.free_time, np.inf
        )
        self._roads_suffice = bool(np.isfinite(self._routes.shortest(by_road)).all())

    @cached_property
    def _air_lp(self) -> PathLP:
        return PathLP(self._instance)

    def assess(self, site_capacity: Floats, stop: Stop = NEVER) -> Assessment | None:
        instance = self._instance
        if (solved := self._solve(site_capacity, stop)) is None:
            return None
        delay, trip_time, _ = solved
        load, roads = self._projection.load, slice(instance.roads)
        congestion = (delay[roads] * load[roads] / (instance.power + 1)).sum()
        return Assessment(
            loading=float((instance.trips * trip_time).sum()),
            potential=float(instance.free_time @ load[: instance.links] + congestion),
            site_flow=load[instance.links :].copy(),
            delay=delay,
        )

    def equilibrium(self, site_capacity: Floats, stop: Stop = NEVER) -> Equilibrium | None:
        if (solved := self._solve(site_capacity, stop, report=True)) is None:
            return None
        delay, trip_time, spread = solved
        routes, flow = self._routes.used(self._projection.padded_flow())
        return Equilibrium(self._instance, site_capacity, flow, delay, routes, trip_time, spread)

    def _solve(
        self, site_capacity: Floats, stop: Stop, report: bool = False
    ) -> tuple[Floats, Floats, float] | None:
        """The delays, each pair's time, and the spread of the loading."""
        instance = self._instance
        if not self._roads_suffice:
            limits = self._air_lp.open(site_capacity)
            if limits is None or self._air_lp.solve(limits) is None:
                return None
            is_open = instance.open_links(site_capacity)
            self._routes.shortest(np.where(is_open, instance.free_time, np.inf))
        capacity = np.append(instance.capacity, site_capacity)
        trip_time = converge(self._projection, capacity, self._gap, stop, strict=report)
        if trip_time is None:
            return None
        delay = self._projection.delay
        if self._loading_is_unique(capacity):
            return delay, trip_time, 0.0
        return self._least_queues(site_capacity, delay, stop) or (delay, trip_time, 0.0)

    def _loading_is_unique(self, capacity: Floats) -> bool:
        """Whether the routes in use pin down the time spent in all queues together.

        Used routes of one pair take equal times, which fixes one sum of queue delays for each.
        The queues' loading is the sum with the capacities as weights.
        """
        projection = self._projection
        queues = projection.queues
        full = queues[projection.load[queues] >= capacity[queues] * (1 - 10 * self._gap)]
        if full.size == 0:
            return True
        bundles = projection.bundles
        both = np.minimum(bundles.flow, bundles.key_flow()[bundles.owner])
        used = both > 10 * self._gap * capacity[full].min()
        ties = bundles.columns[used][:, full]
        gram = (ties.T @ ties).toarray()
        nearest = gram @ np.linalg.lstsq(gram, capacity[full], rcond=1e-10)[0]
        return bool(np.abs(nearest - capacity[full]).max() <= 1e-7 * capacity[full].max())

    def _least_queues(
        self, site_capacity: Floats, delay: Floats, stop: Stop
    ) -> tuple[Floats, Floats, float] | None:
        """Road times are unique. With them fixed, the possible queues are the duals of an LP."""
        instance = self._instance
        is_road = np.arange(instance.links) < instance.roads
        fixed = replace(
            instance,
            bpr=False,
            free_time=instance.free_time + delay[: instance.links] * is_road,
            capacity=np.where(is_road, np.inf, instance.capacity),
        )
        least = QueueEngine(fixed).equilibrium(site_capacity, stop)
        if least is None:
            return None
        combined = np.append(delay[: instance.roads], least.delay[instance.roads :])
        return combined, least.trip_time, least.spread
