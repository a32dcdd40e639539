"""User equilibrium on roads with a volume-delay function, and hard capacities in the air.

It is Beckmann's program with side constraints, which `air.coupling` solves. This module chooses
where each solve starts, and reads the loading off it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vertiplan.basics.control import NEVER, Stop, Stopped
from vertiplan.basics.values import Floats, dot
from vertiplan.equilibrium.air.coupling import Reached, RoadsAndAir
from vertiplan.equilibrium.air.market import Market
from vertiplan.equilibrium.air.queues import greatest_queues, least_queues, tied_share
from vertiplan.equilibrium.baseline.roads_alone import RoadsAlone
from vertiplan.equilibrium.engine import Assessment, baseline_gap
from vertiplan.equilibrium.paths.route_flows import routes_in_use
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.instance import Instance

if TYPE_CHECKING:
    from vertiplan.equilibrium.queue.column_generation import PathLP


@dataclass(frozen=True)
class WarmStartParams:
    roads_first_gap: float = 1e-3
    """From a cold start the roads go first, since who flies depends much on their delays."""
    plans_kept: int = 4
    steps_kept: int = 10_000_000
    """A search's next plan starts from the nearest of the last few that fit in memory."""


PARAMS = WarmStartParams()


class VolumeDelayEngine:
    def __init__(self, instance: Instance, gap: float, roads: RoadsAlone | None = None) -> None:
        self._instance, self._gap = instance, gap
        self._roads = roads or RoadsAlone(instance.roads_only(), baseline_gap(gap, instance))
        self._recent: list[tuple[Floats, RoadsAndAir]] = []

    @cached_property
    def _market(self) -> Market:
        return Market(self._instance)

    def start_from(self, other: VolumeDelayEngine) -> None:
        """Take over another engine's last plan, if only the fares or the like differ."""
        is_alike = other._roads is self._roads and other._market.differs_only_in_costs(
            self._instance
        )
        if is_alike and other._recent and not self._recent:
            capacity, solved = other._recent[-1]
            self._recent.append((capacity, solved.repriced(self._market)))

    def assess(
        self,
        site_capacity: Floats,
        stop: Stop = NEVER,
        gap: float | None = None,
        link_capacity: Floats | None = None,
        *,
        as_if_full: bool = False,
    ) -> Assessment | None:
        """`link_capacity` replaces the air links' own, where all trips can also drive.

        With `as_if_full`, pads have room for full flights, so pooled ones may exceed them.
        """
        gap = gap or self._gap
        solved = self._nearest(site_capacity, stop)
        if not self._fits(solved, site_capacity):
            return None
        if solved.is_cold and site_capacity.any():
            solved.converge(max(gap, PARAMS.roads_first_gap), stop)
        if as_if_full:
            solved.forget_rooms()
        solved.open(site_capacity, link_capacity, expect_others=True)
        reached = solved.converge(gap, stop, as_if_full=as_if_full)
        if solved.air.stranded() and not stop.due:
            return None
        self._recent.append((site_capacity, solved))
        if reached.gap > gap or solved.air.stranded():
            raise Stopped
        return self._assessment(solved, reached)

    def assess_afresh(self, site_capacity: Floats, stop: Stop, gap: float) -> Assessment | None:
        """`assess`, of the very flows that `equilibrium` gives."""
        if (found := self._solve_afresh(site_capacity, stop, gap, quietly=True)) is None:
            return None
        if found[1].stated_gap(gap) > gap:
            raise Stopped
        return self._assessment(*found)

    def _assessment(self, solved: RoadsAndAir, reached: Reached) -> Assessment:
        instance, least = self._instance, least_queues(solved, reached)
        roads, air = solved.roads, solved.air
        beckmann = dot(instance.free_time[: instance.roads], roads.load)
        beckmann += instance.road_curves(roads.load)[1].sum()
        loading = dot(instance.trips, least.prices.trip_cost)
        earned = dot(least.queue, np.where(least.queue > 0, air.capacity, 0))
        earned += roads.total_time() - beckmann
        return Assessment(
            loading=loading,
            dual_value=loading - abs(loading) * tied_share(reached.gap) - earned,
            potential=beckmann + air.cost_off_the_roads(),
            site_flow=instance.capacity_used(instance.pad_use(air.load[: air.market.flights])),
            delay=np.append(roads.delay, least.queue),
            usage=air.usage(least.prices),
            gap=reached.gap,
        )

    def delay_with_less_traffic(
        self, site_capacity: Floats, share: float, gap: float, stop: Stop
    ) -> Floats | None:
        """By resource, for the roads alone or for the plan that was assessed last.

        Nobody changes between road and air, so it takes only a few rounds on the roads.
        """
        solved = self._recent[-1][1] if site_capacity.any() else self._roads.solve(stop)[0]
        if (delay := solved.delay_with_less_traffic(share, gap, stop)) is None:
            return None
        return np.append(delay, np.zeros(self._instance.from_site.size + self._instance.pads))

    def roads_suffice(self) -> bool:
        """Whether a road joins every OD pair."""
        if not self._recent:
            closed = np.zeros(self._instance.sites)
            self._recent.append((closed, self._nearest(closed)))
        return bool(self._recent[0][1].air.by_road.all())

    def _nearest(self, site_capacity: Floats, stop: Stop = NEVER) -> RoadsAndAir:
        """Flows to start from, which may be changed."""
        recent = self._recent
        if not recent:
            roads = self._roads.solve(stop) if self._instance.is_region else self._roads.found
            return roads[0].serving(self._market) if roads else RoadsAndAir(self._instance)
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
        found = self._solve_afresh(site_capacity, stop, gap or self._gap)
        return self._whole(site_capacity, *found, gap or self._gap) if found else None

    def warm_equilibrium(self, site_capacity: Floats, stop: Stop = NEVER) -> Equilibrium | None:
        """`equilibrium`, but from the nearest plan before, if any. It may raise `Stopped`."""
        if self._recent and self.roads_suffice():
            solved = self._nearest(site_capacity)
            solved.open(site_capacity, expect_others=True)
            reached = solved.converge(self._gap, stop, report=True)
        elif found := self._solve_afresh(site_capacity, stop, self._gap):
            solved, reached = found
        else:
            return None
        self._recent = [*self._recent[1 - PARAMS.plans_kept :], (site_capacity, solved)]
        stop.check()
        return self._whole(site_capacity, solved, reached, self._gap)

    def _solve_afresh(
        self, site_capacity: Floats, stop: Stop, gap: float, *, quietly: bool = False
    ) -> tuple[RoadsAndAir, Reached] | None:
        solved, reached = self._roads.solve(stop)
        if not self._fits(solved, site_capacity):
            return None
        if self._instance.sites or self._instance.ground:
            solved = solved.serving(self._market)
        if self._instance.open_links(site_capacity)[self._instance.roads :].any():
            solved.shows_progress = not quietly  # A search shows its own.
            solved.open(site_capacity)
            reached = solved.converge(gap, stop, report=True)
        elif self._instance.ground is not None:  # The roads alone know nothing of it.
            reached = reached._replace(prices=solved.air.price(solved.legs, reached.road_time, 0.0))
        if solved.air.stranded():
            stop.check()
            return None
        return solved, reached

    def _whole(
        self, site_capacity: Floats, solved: RoadsAndAir, reached: Reached, gap: float
    ) -> Equilibrium:
        instance, roads, flyers = self._instance, solved.roads, solved.air.flyers()
        is_final = not instance.sites  # Plans start from copies of the roads alone.
        routes, road_flow = routes_in_use(roads.routes, roads.padded_flow(), is_final=is_final)
        routes = replace(routes, by_leg=bool(flyers.trips.size))
        least = least_queues(solved, reached)
        greatest = greatest_queues(solved, reached, least)
        loading, spread = dot(instance.trips, least.prices.trip_cost), np.inf
        if greatest is not None:
            spread = dot(instance.trips, greatest.prices.trip_cost) - loading
        return Equilibrium(
            instance,
            site_capacity,
            np.append(road_flow, solved.air.load[: instance.from_site.size]),
            np.append(solved.roads.delay, least.queue),
            routes if instance.is_region else routes.whole(),
            least.prices.trip_cost,
            spread=spread if spread > max(gap, reached.gap) * abs(loading) else 0.0,
            gap=reached.stated_gap(gap),
            flyers=flyers if routes.by_leg else None,
            usage=solved.air.usage(least.prices),
        )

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
