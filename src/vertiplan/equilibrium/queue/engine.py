"""The queue model's engine: picks the least-loading equilibrium out of the LP's optima.

The least loading is the left derivative of the LP's value in the demand, so its delays are
those of a network with a touch more capacity. A *nudge* solves that network, and then checks
that its delays are still an equilibrium with the true flows. If not, the nudge was too large.
"""

from __future__ import annotations

import numpy as np

from vertiplan.equilibrium.engine import Assessment
from vertiplan.equilibrium.queue.column_generation import PathLP, Solution
from vertiplan.model.control import NEVER, Stop
from vertiplan.model.instance import Instance
from vertiplan.model.state import Equilibrium
from vertiplan.model.values import Floats

NUDGES = (1e-7, 1e-8, 1e-9, 1e-10)
TIE_NUDGES = (1e-4, 1e-5, 1e-6, 1e-7)
"""Larger, because the weights that break ties are only a small part of each."""


def tie_weights(size: int) -> Floats:
    """Fixed numbers in [0, 1), with no simple relation between them."""
    return np.random.Generator(np.random.PCG64(0)).random(size)


class QueueEngine:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._lp = PathLP(instance)

    def assess(
        self, site_capacity: Floats, stop: Stop = NEVER, gap: float | None = None
    ) -> Assessment | None:
        lp, instance = self._lp, self._instance
        lp.stop = stop
        lp.tidy()
        capacity = lp.open(site_capacity)
        if capacity is None or (found := self._least(capacity)) is None:
            return None
        flows, delays = found
        overflow = flows.overflow[~lp.hard].sum() * instance.max_delay if (~lp.hard).any() else 0
        return Assessment(
            loading=self._loading(delays),
            potential=float(lp.free_time @ flows.load + overflow),
            site_flow=flows.load[instance.links :],
            delay=delays.delay,
        )

    def equilibrium(self, site_capacity: Floats, stop: Stop = NEVER) -> Equilibrium | None:
        lp, instance = self._lp, self._instance
        lp.stop = stop
        capacity = lp.open(site_capacity)
        if capacity is None or (found := self._least(capacity)) is None:
            return None
        flows, least = found
        greatest = self._greatest(capacity, flows)
        spread = np.inf if greatest is None else self._loading(greatest) - self._loading(least)
        delays = self._chosen_delays(capacity, flows, least)
        flows = self._chosen_flows(capacity, flows, delays)
        routes, flow = lp.routes.used(lp.padded(flows.flow))
        is_open = np.append(instance.open_links(site_capacity), site_capacity > 0)
        return Equilibrium(
            instance,
            site_capacity,
            np.where(is_open[: instance.links], flow, 0),
            np.where(is_open, delays.delay, 0),
            routes,
            delays.trip_time,
            spread if spread > 1e-11 * self._loading(least) else 0.0,
        )

    def _loading(self, solution: Solution) -> float:
        return float((self._instance.trips * solution.trip_time).sum())

    def _least(self, capacity: Floats) -> tuple[Solution, Solution] | None:
        """Solutions that hold equilibrium flows, and the delays of least loading."""
        lp, flows = self._lp, None
        if not lp.approach(capacity):
            return None
        for nudge in NUDGES:
            delays = lp.solve(capacity * (1 + nudge))
            flows = delays and (flows or lp.solve_near(delays, capacity))
            if flows is None or delays is None:
                return None
            if flows.trip_time is delays.trip_time or lp.agree(flows, delays, capacity):
                return flows, delays
        assert flows is not None
        return flows, flows

    def _greatest(self, capacity: Floats, flows: Solution) -> Solution | None:
        """The delays of greatest loading, or None if not one more trip would fit."""
        delays = None
        for nudge in NUDGES[:3]:
            delays = self._lp.solve(capacity * (1 - nudge))
            if delays is None or self._lp.agree(flows, delays, capacity):
                return delays
        return flows

    def _chosen_delays(self, capacity: Floats, flows: Solution, least: Solution) -> Solution:
        """Of the delays of least loading, those that put least of it in the air."""
        weight = 1 + 1e-4 * tie_weights(capacity.size)
        weight[self._instance.roads :] += 1e-2
        for nudge in TIE_NUDGES:
            delays = self._lp.solve(capacity * (1 + nudge * weight))
            if delays is not None and self._lp.agree(flows, delays, capacity):
                tied = self._loading(delays) <= self._loading(least) * (1 + 1e-11)
                return delays if tied else least
        return least

    def _chosen_flows(self, capacity: Floats, flows: Solution, delays: Solution) -> Solution:
        """Of the equilibrium flows, those with the least time in the air."""
        lp, instance = self._lp, self._instance
        weight = np.zeros(capacity.size)
        weight[: instance.links] = 1e-2 * tie_weights(instance.links)
        weight[instance.roads :] += lp.free_time[instance.roads :]
        try:
            for nudge in TIE_NUDGES:
                lp.set_time(lp.free_time + nudge * weight)
                chosen = lp.solve(capacity)
                if chosen is not None and lp.agree(chosen, delays, capacity):
                    return chosen
        finally:
            lp.set_time(lp.free_time)
        return flows
