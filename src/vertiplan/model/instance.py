"""A problem as the solvers see it: numbered nodes, and roads and flights in one list."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from vertiplan.basics.values import Bools, Floats, Ints, settle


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
    bpr: bool
    bpr_delay: Floats
    """Under BPR, each road's delay at capacity."""
    power: Floats

    def __post_init__(self) -> None:
        settle(self, **vars(self))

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
            value = np.asarray(getattr(self, field.name), dtype="<f8")
            digest.update(f"{field.name}{value.size}".encode() + value.tobytes())
        return digest.hexdigest()
