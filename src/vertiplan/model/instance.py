"""A problem as the solvers see it: numbered nodes, and roads and flights in one list."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from vertiplan.basics.values import Bools, Floats, Ints, settle
from vertiplan.model.volume_delay import FUNCTIONS

_DIGEST_NAMES = {"delay_function": "bpr", "delay_scale": "bpr_delay"}
"""What saved results' digests call these fields."""


@dataclass(frozen=True, eq=False)
class Instance:
    """Everything that an equilibrium depends on but the sites' capacities.

    Links are the roads, then the air links. Capacities are trips per hour. A *resource* is
    anything with a capacity: the links, then the sites. Pairs are sorted by origin, then by
    destination, and each has some trips.
    """

    is_zone: Bools
    tail: Ints
    head: Ints
    usable: Bools
    free_time: Floats
    capacity: Floats
    site_node: Ints
    from_site: Ints
    to_site: Ints
    origin: Ints
    destination: Ints
    trips: Floats
    max_delay: float
    delay_function: str | None
    """The name of the roads' volume-delay function. None stands for the queue model."""
    delay_scale: Floats
    power: Floats
    """These two are by road: see `volume_delay`. A road whose scale is 0 never slows down."""
    charges_marginal_cost: bool = False
    """Whether drivers also count the delay that they cause, which gives the system optimum."""

    def __post_init__(self) -> None:
        settle(self, **vars(self))

    @property
    def has_curves(self) -> bool:
        """Whether roads follow a volume-delay function. Equilibria are then solved to a gap."""
        return self.delay_function is not None

    def road_curves(self, flow: Floats) -> tuple[Floats, Floats]:
        """By road: its delay at this flow, and the integral of its delay up to it."""
        function, curved = FUNCTIONS[self.delay_function or ""], np.flatnonzero(self.delay_scale)
        scale, capacity = self.delay_scale[curved], self.capacity[curved]
        ratio = np.maximum(flow[curved] / capacity, 1e-30)
        value, slope, _ = function.curve(ratio, self.power[curved])
        delay, integral = np.zeros((2, self.roads))
        if self.charges_marginal_cost:
            value, area = value + ratio * slope, ratio * value
        else:
            area = function.area(ratio, self.power[curved])
        delay[curved], integral[curved] = scale * np.maximum(value, 0), scale * capacity * area
        return delay, integral

    @property
    def nodes(self) -> int:
        return self.is_zone.size

    @property
    def links(self) -> int:
        return self.tail.size

    @property
    def roads(self) -> int:
        return self.tail.size - self.from_site.size

    @property
    def sites(self) -> int:
        return self.site_node.size

    def roads_only(self) -> Instance:
        """Without the sites and the air links."""
        by_link = ("tail", "head", "usable", "free_time", "capacity")
        by_road = {name: getattr(self, name)[: self.roads] for name in by_link}
        none = np.zeros(0, int)
        return replace(self, **by_road, site_node=none, from_site=none, to_site=none)

    def open_links(self, site_capacity: Floats) -> Bools:
        """The links that can be used under a plan."""
        is_open = self.usable.copy()
        is_open[self.roads :] &= site_capacity[self.from_site] * site_capacity[self.to_site] > 0
        return is_open

    def site_flow(self, flow: Floats) -> Floats:
        """Trips that take off or land at each site."""
        ends = np.concatenate([self.from_site, self.to_site])
        return np.bincount(ends, np.tile(flow[self.roads :], 2), self.sites).astype(float)

    def link_delay(self, delay: Floats) -> Floats:
        """Delays by link from delays by resource: a flight also waits at both of its ends."""
        total, waits = delay[: self.links].copy(), delay[self.links :]
        total[self.roads :] += waits[self.from_site] + waits[self.to_site]
        return total

    @cached_property
    def digest(self) -> str:
        """Differs whenever anything differs that could change an equilibrium."""
        digest = hashlib.sha256()
        for field in fields(self):
            name, value = _DIGEST_NAMES.get(field.name, field.name), getattr(self, field.name)
            if field.name == "delay_function":
                value = [None, *FUNCTIONS].index(value)
            elif value is field.default:  # So that a new field leaves old digests as they were.
                continue
            value = np.asarray(value, dtype="<f8")
            digest.update(f"{name}{value.size}".encode() + value.tobytes())
        return digest.hexdigest()
