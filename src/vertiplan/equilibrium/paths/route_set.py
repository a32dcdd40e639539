"""The routes that an engine knows: a key route for each pair, and some others."""

from __future__ import annotations

import copy

import numpy as np
from scipy.sparse import csr_array

from vertiplan.equilibrium.paths.graph import build_graph, build_pairs
from vertiplan.equilibrium.paths.kernels.bundling import detour_tags
from vertiplan.equilibrium.paths.kernels.forest import Forest, accumulate, differences, graft, prune
from vertiplan.equilibrium.paths.kernels.pricing import price
from vertiplan.equilibrium.paths.threads import spread
from vertiplan.model.instance import Instance
from vertiplan.model.state import Routes
from vertiplan.model.values import Bools, Floats, Ints

ARCS_PER_TASK = 60_000
"""Origins times arcs that are worth handing to a thread."""


class RouteSet:
    """Known routes. Flows are given for the other routes; a key route takes what is left."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._graph, self._pairs = build_graph(instance), build_pairs(instance)
        origins = self._pairs.origin.size
        self._origin_of = np.repeat(np.arange(origins, dtype=np.int32), np.diff(self._pairs.start))
        tasks = np.clip(origins * instance.links // ARCS_PER_TASK, 1, min(origins, 16))
        self._tasks = np.array_split(np.arange(origins, dtype=np.int32), tasks)
        roads = np.full(instance.roads, -1)
        self._takeoff = np.append(roads, instance.links + instance.from_site).astype(np.int32)
        self._landing = np.append(roads, instance.links + instance.to_site).astype(np.int32)
        nothing = np.zeros(0, np.int32)
        self._forest = Forest(np.zeros(origins + 1, np.int64), nothing, nothing)
        self._key = np.full(instance.trips.size, -1, np.int32)
        self._leaf = nothing
        self._floor = np.zeros(instance.trips.size)
        self._floor_time = np.full(instance.links, np.inf)
        self.pair: Ints = nothing
        """The pair of each other route."""
        self.saving = np.zeros(0)
        """The trip-minutes that each route of the last pricing would save."""
        random = np.random.Generator(np.random.PCG64(0))
        self._link_tag = random.integers(2**64, size=instance.links, dtype=np.uint64)

    def __len__(self) -> int:
        return self.pair.size

    def copy(self) -> RouteSet:
        twin = copy.copy(self)
        twin._key = self._key.copy()  # The only array that is ever changed in place.
        return twin

    def shortest(self, link_time: Floats) -> Floats:
        """Each pair's shortest time. A pair that has no route yet gets its key route."""
        return self.price(link_time, np.inf)

    def expect(self, free_time: Floats) -> Floats:
        """Remember the shortest times on empty links, to skip pairs that meet no delay."""
        if not np.array_equal(free_time, self._floor_time):
            self._floor, self._floor_time = self.shortest(free_time), free_time
        return self._floor

    def price(self, link_time: Floats, tolerance: float) -> Floats:
        """Each pair's shortest time. Routes that beat all known ones by `tolerance` are added."""
        order = np.argsort(self.pair, kind="stable")
        floor = self._floor if (link_time >= self._floor_time).all() else np.zeros(self._key.size)
        best, found = np.empty(self._key.size), np.full(self._key.size, -1, np.int32)
        gain = np.empty(self._key.size)
        arguments = (
            self._graph, self._pairs, self._forest, self._key, self.pair[order], self._leaf[order],
            link_time, link_time[self._graph.out_link], floor, tolerance, best, found, gain,
        )  # fmt: skip
        grown = spread(lambda origins: price(origins, *arguments), self._tasks)
        new = np.flatnonzero(found >= 0).astype(np.int32)
        others = new[self._key[new] >= 0]
        self.saving = gain[others] * self.instance.trips[others]
        if new.size:
            counts, parent, link = (np.concatenate(part) for part in zip(*grown, strict=True))
            del grown
            old = self._forest
            self._forest = Forest(
                old.start + np.append(0, np.cumsum(counts)),
                graft(old.start, old.parent, counts, parent),
                graft(old.start, old.link, counts, link),
            )
            self._key = np.where(self._key >= 0, self._key, found)
            self.pair = np.append(self.pair, others)
            self._leaf = np.append(self._leaf, found[others])
        return best

    def tags(self, first: int = 0) -> Ints:
        """A number for each other route from `first` on, equal where their columns are."""
        pair = self.pair[first:]
        ends = self._leaf[first:], self._key[pair]
        return detour_tags(self._forest, self._origin_of[pair], *ends, self._link_tag)

    def columns(self, which: Ints | slice) -> csr_array:
        """For each of these other routes, its use of resources less its key route's."""
        pair, resources = self.pair[which], self.instance.links + self.instance.sites
        start, resource, weight = differences(
            self._forest, self._first_step(pair), self._leaf[which], self._key[pair],
            self._takeoff, self._landing, resources,
        )  # fmt: skip
        return csr_array((weight.astype(float), resource, start), shape=(pair.size, resources))

    def keep_newest(self, first: int, chosen: Ints) -> None:
        """Of the routes from `first` on, keep only these, counted from there."""
        keep = np.append(np.arange(first), first + np.sort(chosen))
        self.pair, self._leaf = self.pair[keep], self._leaf[keep]

    def key_flow(self, flow: Floats) -> Floats:
        """The trips left on each pair's key route."""
        trips = self.instance.trips
        return np.maximum(trips - np.bincount(self.pair, flow, trips.size), 0)

    def load(self, flow: Floats) -> Floats:
        """The flow on each resource."""
        link_flow = self._carry(flow)[1]
        return np.append(link_flow, self.instance.site_flow(link_flow))

    def regroup(self, flow: Floats, keep: Bools) -> Floats:
        """Make each pair's fullest route its key, and forget the empty routes not in `keep`.

        Returns the flows of the remaining other routes, which are now sorted by pair.
        """
        order = np.argsort(self.pair, kind="stable")
        key_flow = self.key_flow(flow)
        pair, leaf, flow, keep = self.pair[order], self._leaf[order], flow[order], keep[order]
        most = key_flow.copy()
        np.maximum.at(most, pair, flow)
        fullest = np.flatnonzero((flow == most[pair]) & (flow > key_flow[pair]))
        swap = fullest[np.diff(pair[fullest], prepend=-1) != 0]
        leaf[swap], self._key[pair[swap]] = self._key[pair[swap]], leaf[swap]
        flow[swap] = key_flow[pair[swap]]
        flow[flow < 1e-13 * self.instance.trips[pair]] = 0
        keep = keep | (flow > 0)
        self.pair, self._leaf = pair[keep], leaf[keep]
        keys, others = self._steps()
        needed = np.zeros(self._forest.link.size, dtype=bool)
        needed[keys] = needed[others] = True
        self._forest, number = prune(self._forest, needed)
        self._key, self._leaf = number[keys], number[others]
        return flow[keep]

    def used(self, flow: Floats) -> tuple[Routes, Floats]:
        """The routes that carry trips, and the flow on each link."""
        step_flow, link_flow = self._carry(flow)
        carries = step_flow > 0
        return Routes(*prune(self._forest, carries)[0], step_flow[carries]), link_flow

    def _first_step(self, pair: Ints | slice) -> Ints:
        return self._forest.start[self._origin_of[pair]]

    def _steps(self) -> tuple[Ints, Ints]:
        return self._first_step(slice(None)) + self._key, self._first_step(self.pair) + self._leaf

    def _carry(self, flow: Floats) -> tuple[Floats, Floats]:
        keys, others = self._steps()
        step_flow, link_flow = np.zeros(self._forest.link.size), np.zeros(self.instance.links)
        key_flow = self.key_flow(flow)
        step_flow[keys] = np.where(key_flow > 1e-13 * self.instance.trips, key_flow, 0)
        step_flow[others] += flow
        accumulate(self._forest, step_flow, link_flow)
        return step_flow, link_flow
