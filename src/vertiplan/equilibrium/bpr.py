"""The BPR model's engine: roads that slow down, and hard capacities in the air."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vertiplan.equilibrium.air.coupling import PARAMS, RoadsAndAir
from vertiplan.equilibrium.air.routes import whole_routes
from vertiplan.equilibrium.engine import Assessment
from vertiplan.model.control import NEVER, Stop, Stopped
from vertiplan.model.instance import Instance
from vertiplan.model.state import Equilibrium
from vertiplan.model.values import Floats

if TYPE_CHECKING:
    from vertiplan.equilibrium.queue.column_generation import PathLP

BASELINE_FINER, BASELINE_GAP = 100, 1e-9
"""Where there are sites, the roads alone are solved this many times more finely than a plan, down
to that gap. Every plan starts from them, so what they had left to gain would pass for a saving."""


class BprEngine:
    """Every plan starts from the equilibrium without vertiports, or from the plan before."""

    def __init__(self, instance: Instance, gap: float, start: _Baseline | None = None) -> None:
        self._instance, self._gap = instance, gap
        self._baseline = start or _Baseline(instance, gap)
        self._warm: RoadsAndAir | None = None

    def fresh(self, gap: float) -> BprEngine:
        return BprEngine(self._instance, gap, self._baseline)

    def assess(self, site_capacity: Floats, stop: Stop = NEVER) -> Assessment | None:
        instance = self._instance
        solved = self._warm = self._warm or self._baseline.solved(stop).copy()
        if not self._fits(solved, site_capacity):
            return None
        solved.open(site_capacity)
        reached = solved.converge(self._gap, stop)
        if reached.gap > self._gap or solved.air.stranded(solved.by_road):
            raise Stopped
        delay, trip_cost, _ = self._least_queues(solved, site_capacity, reached.trip_cost, stop)
        roads, air = solved.roads, solved.air
        congestion = (roads.delay * roads.load / (instance.power + 1)).sum()
        flying = air.choices.flow @ air.columns.flight_cost
        return Assessment(
            loading=float(instance.trips @ trip_cost),
            potential=float(
                instance.free_time[: instance.roads] @ roads.load + congestion + flying
            ),
            site_flow=air.load()[air.market.flights :],
            delay=delay,
        )

    def equilibrium(self, site_capacity: Floats, stop: Stop = NEVER) -> Equilibrium | None:
        """If time runs out, the flows so far, with the gap that they reached."""
        solved = self._baseline.solved(stop)
        if not self._fits(solved, site_capacity):
            return None
        reached = self._baseline.reached
        if self._instance.open_links(site_capacity)[self._instance.roads :].any():
            solved = solved.copy()
            solved.open(site_capacity)
            reached = solved.converge(self._gap, stop, report=True)
        if solved.air.stranded(solved.by_road):
            raise Stopped
        routes, flow = whole_routes(solved)
        delay, trip_cost, spread = self._least_queues(
            solved, site_capacity, reached.trip_cost, NEVER
        )
        gap = self._gap if reached.gap <= PARAMS.safety * self._gap else _rounded_up(reached.gap)
        return Equilibrium(
            self._instance, site_capacity, flow, delay, routes, trip_cost, spread, gap=gap
        )

    @cached_property
    def _air_lp(self) -> PathLP:
        from vertiplan.equilibrium.queue.column_generation import PathLP

        return PathLP(self._instance)

    def _fits(self, solved: RoadsAndAir, site_capacity: Floats) -> bool:
        """Whether there are seats for all the trips that cannot drive."""
        if solved.by_road.all():
            return True
        limits = self._air_lp.open(site_capacity)
        return limits is not None and self._air_lp.solve(limits) is not None

    def _least_queues(
        self, solved: RoadsAndAir, site_capacity: Floats, trip_cost: Floats, stop: Stop
    ) -> tuple[Floats, Floats, float]:
        """The delays of least loading, each pair's cost under them, and the loading's spread.

        Road times are unique. With them fixed, the possible queues are the duals of an LP.
        """
        instance, road_delay = self._instance, solved.roads.delay
        found = np.append(road_delay, solved.air.queue), trip_cost, 0.0
        if solved.air.queues_are_pinned():
            return found
        from vertiplan.equilibrium.queue.engine import QueueEngine

        is_road = np.arange(instance.links) < instance.roads
        fixed = replace(
            instance,
            bpr=False,
            free_time=instance.free_time + np.pad(road_delay, (0, solved.air.market.flights)),
            capacity=np.where(is_road, np.inf, instance.capacity),
        )
        if (least := QueueEngine(fixed).equilibrium(site_capacity, stop)) is None:
            return found
        return np.append(road_delay, least.delay[instance.roads :]), least.trip_time, least.spread


class _Baseline:
    """The equilibrium without vertiports, solved once for all the engines that share it."""

    def __init__(self, instance: Instance, gap: float) -> None:
        self._instance = instance
        self._solved: RoadsAndAir | None = None
        self._gap = min(gap, max(gap / BASELINE_FINER, BASELINE_GAP)) if instance.sites else gap

    def solved(self, stop: Stop) -> RoadsAndAir:
        if self._solved is None:
            solved = RoadsAndAir(self._instance)
            self.reached = solved.converge(self._gap, stop, report=True)
            self._solved = solved
        return self._solved


def _rounded_up(gap: float) -> float:
    """To one digit, with room for the certificate's own rounding."""
    unit = 10 ** np.floor(np.log10(gap / PARAMS.safety))
    return float(f"{np.ceil(gap / PARAMS.safety / unit) * unit:.0e}")
