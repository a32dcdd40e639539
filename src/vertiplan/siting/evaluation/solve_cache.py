"""A cache of the loadings that have been solved for one instance, with its warm engine."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from vertiplan.basics.control import NEVER, Stop
from vertiplan.equilibrium.engine import Engine
from vertiplan.equilibrium.engines import GAP, new_engine
from vertiplan.model.instance import Instance

Capacities = tuple[float, ...]
SPARE = 1e-3
"""The share of a site's capacity that must be unused for it to count as having room."""


class Entry(NamedTuple):
    """An infinite loading means that the trips do not fit."""

    capacities: Capacities
    loading: float
    site_flow: tuple[float, ...]
    gap: float = 0.0
    """Under BPR, the relative gap that its equilibrium reached."""
    measures: tuple[float, ...] = ()
    """For an objective other than the loading."""


class SolveCache:
    """One solve settles a family of plans: those that only resize sites that have room.

    Such plans share the equilibrium flows, and the same capacities bind in them, so they also
    share the set of equilibrium delays. Nothing else is inferred: the loading is not monotone
    in capacity.
    """

    def __init__(self, instance: Instance, gap: float = GAP) -> None:
        self.instance, self.gap = instance, gap
        self.key = instance.digest
        """Differs whenever anything differs that could change an entry."""
        self.recipe: Callable[[], SolveCache] = partial(SolveCache, instance)
        """Makes an empty one like it, in a worker."""
        self.on_entry: Callable[[Entry], None] | None = None
        self.solves = 0
        self._entries: dict[Capacities, Entry] = {}
        self._with_room: dict[tuple[bool, ...], list[tuple[Capacities, Capacities, Entry]]]
        self._with_room = defaultdict(list)

    @cached_property
    def engine(self) -> Engine:
        return new_engine(self.instance, self.gap)

    def add(self, entry: Entry) -> None:
        if (known := self._entries.get(entry.capacities)) and known.gap <= entry.gap:
            return
        self._entries[entry.capacities] = entry
        if self.on_entry is not None:
            self.on_entry(entry)
        capacity, needed = (
            np.array(entry.capacities),
            np.array(entry.site_flow) * (1 + SPARE) + SPARE,
        )
        room = needed < capacity
        if room.any() and math.isfinite(entry.loading):
            least, most = np.where(room, needed, capacity), np.where(room, np.inf, capacity)
            family = tuple(least.tolist()), tuple(most.tolist()), entry
            self._with_room[_open(entry.capacities)].append(family)

    def find(self, capacities: Capacities, gap: float | None = None) -> Entry | None:
        """An entry that holds for these capacities, to this gap or else to the cache's."""
        gap = gap or self.gap
        if (entry := self._entries.get(capacities)) and entry.gap <= gap:
            return entry
        for least, most, entry in self._with_room.get(_open(capacities), ()):
            if entry.gap <= gap and all(
                a <= c <= b for a, c, b in zip(least, capacities, most, strict=True)
            ):
                return entry
        return None

    def entry(self, capacities: Capacities, stop: Stop = NEVER, gap: float | None = None) -> Entry:
        if (entry := self.find(capacities, gap)) is None:
            stop.check()
            entry = self._solve(capacities, stop, gap)
            self.solves += 1
            self.add(entry)
        return entry

    def _solve(self, capacities: Capacities, stop: Stop, gap: float | None) -> Entry:
        found = self.engine.assess(np.array(capacities, dtype=float), stop, gap)
        if found is None:
            return Entry(capacities, math.inf, (0.0,) * len(capacities))
        return Entry(capacities, found.loading, tuple(found.site_flow.tolist()), found.gap)


def seconds_per_plan(instance: Instance) -> float:
    """A rough guess from the size alone, so that choices based on it are repeatable."""
    origins = int(instance.starts_origin.sum())
    bands = len(instance.bands or [0])
    if instance.has_curves:
        return 0.002 + 1e-7 * origins * instance.roads + 1e-8 * bands * instance.trips.size
    return 0.002 + 2e-7 * origins * instance.roads * bands


def _open(capacities: Capacities) -> tuple[bool, ...]:
    return tuple(capacity > 0 for capacity in capacities)
