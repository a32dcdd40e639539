"""The loadings of the plans evaluated so far, for one instance."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vertiplan.equilibrium.engine import Assessment, Engine
from vertiplan.equilibrium.engines import new_engine
from vertiplan.model.control import NEVER, Stop
from vertiplan.model.instance import Instance

Capacities = tuple[float, ...]
SPARE = 1e-3
"""The share of a site's capacity that must be unused for it to count as having room."""


class Entry(NamedTuple):
    """An infinite loading means that the trips do not fit."""

    capacities: Capacities
    loading: float
    site_flow: tuple[float, ...]


class Table:
    """One solve settles a family of plans: those that only resize sites that have room.

    Such plans share the equilibrium flows, and the same capacities bind in them, so they also
    share the set of equilibrium delays. Nothing else is inferred: the loading is not monotone
    in capacity.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.solves = 0
        self._entries: dict[Capacities, Entry] = {}
        self._with_room: dict[tuple[bool, ...], list[tuple[Capacities, Capacities, Entry]]]
        self._with_room = defaultdict(list)

    @cached_property
    def engine(self) -> Engine:
        return new_engine(self.instance)

    def add(self, entry: Entry) -> None:
        self._entries[entry.capacities] = entry
        capacity, needed = (
            np.array(entry.capacities),
            np.array(entry.site_flow) * (1 + SPARE) + SPARE,
        )
        room = needed < capacity
        if room.any() and math.isfinite(entry.loading):
            least, most = np.where(room, needed, capacity), np.where(room, np.inf, capacity)
            family = tuple(least.tolist()), tuple(most.tolist()), entry
            self._with_room[_open(entry.capacities)].append(family)

    def find(self, capacities: Capacities) -> Entry | None:
        if capacities in self._entries:
            return self._entries[capacities]
        for least, most, entry in self._with_room.get(_open(capacities), ()):
            if all(a <= c <= b for a, c, b in zip(least, capacities, most, strict=True)):
                return entry
        return None

    def assess(self, capacities: Capacities, stop: Stop = NEVER) -> Assessment | None:
        """Solve, whether or not the loading is known, and enter the result."""
        found = self.engine.assess(np.array(capacities, dtype=float), stop)
        self.solves += 1
        if found is None:
            self.add(Entry(capacities, math.inf, (0.0,) * len(capacities)))
        else:
            self.add(Entry(capacities, found.loading, tuple(found.site_flow.tolist())))
        return found

    def entry(self, capacities: Capacities, stop: Stop = NEVER) -> Entry:
        if (known := self.find(capacities)) is not None:
            return known
        self.assess(capacities, stop)
        return self._entries[capacities]


def _open(capacities: Capacities) -> tuple[bool, ...]:
    return tuple(capacity > 0 for capacity in capacities)
