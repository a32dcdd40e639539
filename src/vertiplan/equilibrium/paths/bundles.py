"""Pairs whose routes differ by the same detours, taken together as one large pair."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from vertiplan.equilibrium.paths.kernels.bundling import share_out, twins
from vertiplan.equilibrium.paths.route_set import RouteSet
from vertiplan.model.values import Floats, Ints


class Bundles:
    """The detours of the i-th bundle are the rows `group[i]:group[i + 1]` of `columns`.

    `flow` is the trips on each, and `column` is the detour of each route.
    """

    def __init__(self, routes: RouteSet, flow: Floats) -> None:
        """The routes must be sorted by pair."""
        first = np.flatnonzero(np.diff(routes.pair, prepend=-1))
        self._pair_group = np.append(first, len(routes))
        self._pair_trips = routes.instance.trips[routes.pair[first]]
        twin = twins(self._pair_group, routes.tags())
        leads = twin == np.arange(twin.size)
        self.column = (np.cumsum(leads) - 1)[twin]
        self.columns = routes.columns(np.flatnonzero(leads))
        size = self.columns.shape[0]
        self.flow: Floats = np.bincount(self.column, flow, size).astype(float)
        self.group = np.append(self.column[first[leads[first]]], size)
        trips = np.bincount(self.column, routes.instance.trips[routes.pair], size)
        self.trips: Floats = trips[self.group[:-1]].astype(float)

    @cached_property
    def owner(self) -> Ints:
        """The bundle of each detour."""
        return np.repeat(np.arange(self.trips.size), np.diff(self.group))

    def key_flow(self) -> Floats:
        """The trips of each bundle that take no detour."""
        return self.trips - np.bincount(self.owner, self.flow, self.trips.size)

    def route_flow(self) -> Floats:
        return share_out(self._pair_group, self._pair_trips, self.column, self.flow)
