"""Route flows improved by gradient projection, under either road-time function."""

from __future__ import annotations

import numpy as np

from vertiplan.equilibrium.newton import newton_step
from vertiplan.equilibrium.paths.bundles import Bundles
from vertiplan.equilibrium.paths.kernels import shifting
from vertiplan.equilibrium.paths.kernels.bundling import first_equal
from vertiplan.equilibrium.paths.kernels.shifting import (
    BPR,
    CAP,
    CAPACITY,
    FREE,
    LOAD,
    POWER,
    PRICE,
    SLOPE,
    STIFFNESS,
    TIME,
    WIDTH,
)
from vertiplan.equilibrium.paths.route_set import RouteSet
from vertiplan.model.values import Floats

DETOURS = 20_000
"""So many new detours join in a round, and one more for every ten pairs."""
CLOSED_MIN = 1e7
"""The time of a closed site, which drives the trips of an earlier plan off it."""


class Projection:
    """Alternate `price`, which finds routes, with `gather` and `sweep`, which fill them."""

    def __init__(self, routes: RouteSet) -> None:
        self.routes, instance = routes, routes.instance
        self._free = np.append(instance.free_time, np.zeros(instance.sites))
        self._state = state = np.zeros((self._free.size, WIDTH))
        state[:, CAP] = np.inf
        state[: instance.roads, CAP] = instance.max_delay
        state[: instance.roads, BPR] = instance.bpr_delay
        state[: instance.roads, POWER] = instance.power
        self.load = state[:, LOAD]
        self.bundles = Bundles(routes, np.zeros(len(routes)))
        self.batch = DETOURS + instance.trips.size // 10
        self.left_out = 0
        """The most detours that one pricing adds, and how many more the last one found."""
        self.queues = np.zeros(0, np.int32)
        """The resources whose delay is a price on their capacity."""

    def open(self, capacity: Floats, stiffness_min: float) -> None:
        """Switch to these capacities, by resource, keeping the flows and the prices."""
        state, instance = self._state, self.routes.instance
        self._closed = np.where(instance.open_links(capacity[instance.links :]), 0, np.inf)
        shut = np.append(self._closed > 0, capacity[instance.links :] == 0)
        queued = np.isfinite(capacity) & ~shut
        queued[: instance.roads] &= not instance.bpr
        self.queues = np.flatnonzero(queued).astype(np.int32)
        state[:, CAPACITY], state[:, FREE] = capacity, self._free
        state[instance.links :, FREE] = CLOSED_MIN * shut[instance.links :]
        state[~queued, PRICE] = state[~queued, STIFFNESS] = 0
        self.load[:] = self.routes.load(self.padded_flow())
        self.stiffen(stiffness_min)

    def stiffen(self, minutes: float) -> None:
        """Let a queue's delay rise by this much for a load of twice its capacity."""
        state = self._state
        state[self.queues, STIFFNESS] = minutes / np.maximum(state[self.queues, CAPACITY], 1e-3)
        shifting.retime_all(state)

    @property
    def delay(self) -> Floats:
        return self._state[:, TIME] - self._state[:, FREE]

    def price(self, tolerance: float) -> Floats:
        """Each pair's shortest time now. New routes join at the next `gather`."""
        link_time = self.routes.instance.link_delay(self._state[:, TIME]) + self._closed
        trip_time = self.routes.price(link_time, tolerance)
        self._ration()
        return trip_time

    def _ration(self) -> None:
        """Of very many new detours, keep those that save most time.

        Their columns would take more memory than all else, and most would never be used.
        """
        routes, self.left_out = self.routes, 0
        if routes.saving.size <= self.batch:
            return
        first = len(routes) - routes.saving.size
        detour = first_equal(routes.tags(first))
        saving = np.bincount(detour, routes.saving)
        self.left_out = max(int(np.count_nonzero(saving)) - self.batch, 0)
        if self.left_out:
            least = np.partition(saving, -self.batch)[-self.batch]
            routes.keep_newest(first, np.flatnonzero(saving[detour] >= least))

    def total_time(self) -> float:
        return float((self.load * self._state[:, TIME]).sum())

    def padded_flow(self) -> Floats:
        """The flows, with none on the routes found since the last `gather`."""
        flow = self.bundles.route_flow()
        return np.append(flow, np.zeros(len(self.routes) - flow.size))

    def gather(self, near_min: float, most: int) -> None:
        """Take in the new routes. Forget the empty ones, but for the `most` nearly as quick."""
        routes, flow = self.routes, self.padded_flow()
        known = self.bundles.column.size
        keep = np.arange(flow.size) >= known
        if known:
            detour = np.abs(self.bundles.columns @ self._state[:, TIME])[self.bundles.column]
            if known > most:
                near_min = min(near_min, np.partition(detour, most)[most])
            keep[:known] = detour < near_min
        del self.bundles  # The largest arrays, and soon to be built again.
        flow = routes.regroup(flow, keep)
        self.bundles = Bundles(routes, flow)
        self.load[:] = routes.load(flow)  # Clears the rounding that shifts pile up.
        shifting.retime_all(self._state)

    def sweep(self, negligible: float, *, everyone: bool = True) -> float:
        """Shift trips once for each bundle. Returns the time wasted on the known routes.

        Unless `everyone` is set, it skips those that were content with their key routes.
        """
        bundles = self.bundles
        if everyone:
            self._live = np.arange(bundles.trips.size, dtype=np.int32)
        columns, share = bundles.columns, negligible / max(self._live.size, 1)
        wasted, live = shifting.sweep(
            self._state, bundles.group, bundles.trips, columns.indptr, columns.indices,
            columns.data, bundles.flow, self._live, share,
        )  # fmt: skip
        self._live = self._live[:live]
        return wasted

    def trade(self) -> None:
        """Shift the trips of many bundles at once."""
        bundles, state = self.bundles, self._state
        change = newton_step(bundles, state[:, TIME], state[:, SLOPE])
        weight = change @ bundles.columns
        resource = np.flatnonzero(weight).astype(np.int32)
        share = shifting.shift(state, resource, weight[resource], resource.size, 1.0)
        bundles.flow = np.maximum(bundles.flow + share * change, 0)

    @property
    def live(self) -> int:
        return self._live.size

    def reprice(self) -> None:
        """Make the delays the new prices."""
        self._state[self.queues, PRICE] = self.delay[self.queues]
        shifting.retime_all(self._state)

    def misfit(self, strict: bool) -> float:
        """How far the queues are from equilibrium: delay beside room, or load beyond capacity."""
        state = self._state[self.queues]
        room, delay = state[:, CAPACITY] - state[:, LOAD], state[:, TIME] - state[:, FREE]
        room[(room < 0) & (delay >= state[:, CAP] - 1e-9)] = 0  # It may overflow at this delay.
        excess = (-room / np.maximum(state[:, CAPACITY], 1))[np.isinf(state[:, CAP])].max(initial=0)
        weighted = (delay * np.abs(room)).sum() / max(self.total_time(), 1e-9)
        return float(max(weighted, excess if strict else excess / 100))

    def cannot_fit(self) -> bool:
        """Whether the delays prove that hard roads are too few.

        Read them as tolls. If the trips must pay more than full resources would earn, they cannot
        all fit.
        """
        instance, toll = self.routes.instance, self.delay
        if instance.bpr or np.isfinite(instance.max_delay) or not toll.any():
            return False
        paid = instance.trips @ self.routes.shortest(instance.link_delay(toll) + self._closed)
        return bool(paid > (1 + 1e-9) * toll[toll > 0] @ self._state[toll > 0, CAPACITY])
