"""User equilibrium on roads with a volume-delay function, and hard capacities in the air.

It is Beckmann's program with side constraints, which `air.coupling` solves. This module chooses
where each solve starts, and reads the loading off it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vertiplan.basics.control import NEVER, Stop, Stopped
from vertiplan.basics.values import Floats, dot
from vertiplan.equilibrium.air.coupling import Reached, RoadsAndAir
from vertiplan.equilibrium.air.queues import greatest_queues, least_queues, tied_share
from vertiplan.equilibrium.air.routes import whole_routes
from vertiplan.equilibrium.engine import Assessment
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.instance import Instance

if TYPE_CHECKING:
    from vertiplan.equilibrium.queue.column_generation import PathLP


@dataclass(frozen=True)
class WarmStartParams:
    finer_baseline: float = 100
    finest_baseline: float = 1e-9
    """Where there are sites, the roads alone are solved so many times more finely than a plan,
    down to this gap. Plans start from them, so what they had left to gain would pass for saving."""
    roads_first_gap: float = 1e-3
    """From a cold start the roads go first, since who flies depends much on their delays."""
    plans_kept: int = 4
    steps_kept: int = 10_000_000
    """A search's next plan starts from the nearest of the last few that fit in memory."""


PARAMS = WarmStartParams()


class VolumeDelayEngine:
    def __init__(self, instance: Instance, gap: float) -> None:
        self._instance, self._gap = instance, gap
        self._baseline: tuple[RoadsAndAir, Reached] | None = None
        self._recent: list[tuple[Floats, RoadsAndAir]] = []

    def assess(
        self,
        site_capacity: Floats,
        stop: Stop = NEVER,
        gap: float | None = None,
        link_capacity: Floats | None = None,
    ) -> Assessment | None:
        """`link_capacity` replaces the air links' own, where all trips can also drive."""
        instance, gap = self._instance, gap or self._gap
        solved = self._nearest(site_capacity)
        if not self._fits(solved, site_capacity):
            return None
        if solved.rounds == 0 and site_capacity.any():
            solved.converge(max(gap, PARAMS.roads_first_gap), stop)
        solved.open(site_capacity, link_capacity, expect_others=True)
        reached = solved.converge(gap, stop)
        if solved.air.stranded() and not stop.due:
            return None
        self._recent.append((site_capacity, solved))
        if reached.gap > gap or solved.air.stranded():
            raise Stopped
        least = least_queues(solved, reached)
        roads, air = solved.roads, solved.air
        beckmann = dot(instance.free_time[: instance.roads], roads.load)
        beckmann += instance.road_curves(roads.load)[1].sum()
        loading = dot(instance.trips, least.trip_cost)
        earned = dot(least.queue, np.where(least.queue > 0, air.capacity, 0))
        earned += roads.total_time() - beckmann
        return Assessment(
            loading=loading,
            dual_value=loading * (1 - tied_share(reached.gap)) - earned,
            potential=beckmann + dot(air.choices.flow, air.columns.flight_cost),
            site_flow=instance.capacity_used(air.load[air.market.flights :]),
            delay=np.append(roads.delay, least.queue),
            gap=reached.gap,
        )

    def roads_suffice(self) -> bool:
        """Whether a road joins every OD pair."""
        if not self._recent:
            closed = np.zeros(self._instance.sites)
            self._recent.append((closed, self._nearest(closed)))
        return bool(self._recent[0][1].air.by_road.all())

    def _nearest(self, site_capacity: Floats) -> RoadsAndAir:
        """Flows to start from, which may be changed."""
        recent = self._recent
        if not recent:
            return self._baseline[0].copy() if self._baseline else RoadsAndAir(self._instance)
        apart = [np.abs(capacity - site_capacity).sum() for capacity, _ in recent]
        nearest = max(range(len(recent)), key=lambda number: (-apart[number], number))
        capacity, solved = recent.pop(nearest)
        room = min(PARAMS.plans_kept, PARAMS.steps_kept // (solved.roads.routes.steps + 1))
        if room < 2 or apart[nearest] == 0:
            return solved
        recent.append((capacity, solved))
        del recent[: 1 - room]
        return solved.copy()

    def equilibrium(
        self, site_capacity: Floats, stop: Stop = NEVER, gap: float | None = None
    ) -> Equilibrium | None:
        """It starts from the roads alone, so it depends on nothing but the plan.

        If time runs out, it holds the flows so far, and the gap that they reached.
        """
        instance, gap = self._instance, gap or self._gap
        solved, reached = self._roads_alone(stop)
        if not self._fits(solved, site_capacity):
            return None
        if instance.open_links(site_capacity)[instance.roads :].any():
            solved = solved.copy()
            solved.open(site_capacity)
            reached = solved.converge(gap, stop, report=True)
        if solved.air.stranded():
            stop.check()
            return None
        routes, flow = whole_routes(solved)
        least = least_queues(solved, reached)
        greatest = greatest_queues(solved, reached, least)
        loading, spread = dot(instance.trips, least.trip_cost), np.inf
        if greatest is not None:
            spread = dot(instance.trips, greatest.trip_cost) - loading
        return Equilibrium(
            instance,
            site_capacity,
            flow,
            np.append(solved.roads.delay, least.queue),
            routes,
            least.trip_cost,
            spread=spread if spread > max(gap, reached.gap) * loading else 0.0,
            gap=gap if reached.gap <= gap else reached.certifiable_gap,
            flyers=None if instance.bands is None else solved.air.flyers(),
        )

    def _roads_alone(self, stop: Stop) -> tuple[RoadsAndAir, Reached]:
        if self._baseline is None:
            gap, solved = self._gap, RoadsAndAir(self._instance)
            if self._instance.sites:
                gap = min(gap, max(gap / PARAMS.finer_baseline, PARAMS.finest_baseline))
            self._baseline = solved, solved.converge(gap, stop, report=True)
        return self._baseline

    @cached_property
    def _air_lp(self) -> PathLP:
        from vertiplan.equilibrium.queue.column_generation import PathLP

        return PathLP(self._instance)

    def _fits(self, solved: RoadsAndAir, site_capacity: Floats) -> bool:
        """Whether there are seats for all the trips that cannot drive."""
        if solved.air.by_road.all():
            return True
        limits = self._air_lp.open(site_capacity)
        return limits is not None and self._air_lp.solve(limits) is not None
