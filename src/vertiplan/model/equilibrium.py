"""A user equilibrium: who takes which route, and how long everyone waits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vertiplan.basics.values import Floats, Ints
from vertiplan.model.instance import Instance


@dataclass(frozen=True, eq=False)
class Routes:
    """The used routes, as one tree of steps for each origin, so that they share their starts.

    The steps of the i-th origin are `start[i]:start[i + 1]`. A step takes `link` after the step
    `parent`, which is an earlier step counted within the origin's own, or -1 at the origin.
    `flow` is the trips that take the step; those that take no further step end there.
    """

    start: Ints
    parent: Ints
    link: Ints
    flow: Floats

    def ending(self, number: int) -> tuple[Ints, Ints, Floats]:
        """The parents and links of one origin's steps, and the trips that end after each."""
        steps = slice(self.start[number], self.start[number + 1])
        parent, flow = self.parent[steps], self.flow[steps]
        onward = np.bincount(parent + 1, flow, flow.size + 1)[1:]
        return parent, self.link[steps], flow - onward


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Flows and delays under one plan. `delay` is by resource: links, then sites."""

    instance: Instance
    site_capacity: Floats
    flow: Floats
    delay: Floats
    routes: Routes
    trip_time: Floats
    """The time of each OD pair."""
    spread: float = 0.0
    """How much greater the loading is in the worst equilibrium of the same plan."""
    gap: float = 0.0
    """Under BPR, the relative gap that it is solved to."""

    @cached_property
    def time(self) -> Floats:
        """Each link's time, with the waits at both ends of a flight."""
        return self.instance.free_time + self.instance.link_delay(self.delay)

    @property
    def site_delay(self) -> Floats:
        return self.delay[self.instance.links :]

    @cached_property
    def link_loading(self) -> Floats:
        return self.flow * self.time

    @property
    def ground_loading(self) -> float:
        return float(self.link_loading[: self.instance.roads].sum())

    @property
    def air_loading(self) -> float:
        return float(self.link_loading[self.instance.roads :].sum())

    @property
    def loading(self) -> float:
        return self.ground_loading + self.air_loading
