"""Owns one run's workers, and its caches of solves.

Equal instances share a cache, whichever condition or phase they belong to.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from vertiplan.basics.control import NEVER, Stop, log
from vertiplan.equilibrium.engines import new_engine
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.instance import Instance
from vertiplan.siting.evaluation.checkpoint import Checkpoint
from vertiplan.siting.evaluation.solve_cache import Capacities, SolveCache
from vertiplan.siting.evaluation.workers import Executor, Here, executor
from vertiplan.siting.settings import Settings


class Evaluator:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.executor: Executor = Here()
        self._caches: dict[str, SolveCache] = {}
        self._equilibria: dict[tuple[str, Capacities], Equilibrium | None] = {}

    @contextmanager
    def working(self) -> Iterator[Evaluator]:
        """With the workers that the settings ask for."""
        try:
            with executor(self.settings.workers, self.settings.scheduler) as self.executor:
                yield self
        finally:
            self.executor = Here()

    def cache(self, instance: Instance) -> SolveCache:
        if instance.digest not in self._caches:
            cache = self._caches[instance.digest] = SolveCache(instance, self.settings.gap)
            if self.settings.work_dir is not None:
                checkpoint = Checkpoint(self.settings.work_dir, cache)
                if entries := list(checkpoint.entries()):
                    log.info(f"Resuming with the plans evaluated before: {len(entries):,}.")
                for entry in entries:
                    cache.add(entry)
                cache.on_entry = checkpoint.record
        return self._caches[instance.digest]

    def equilibrium(
        self, instance: Instance, capacities: Capacities, stop: Stop = NEVER
    ) -> Equilibrium | None:
        """The equilibrium to report, on which no search has left a mark.

        When time is up, BPR gives the flows that it has reached. The queue model has none to give,
        and raises `Stopped`.
        """
        if (key := (instance.digest, capacities)) not in self._equilibria:
            engine = self.cache(instance).engine if instance.has_curves else new_engine(instance)
            self._equilibria[key] = engine.equilibrium(np.array(capacities, dtype=float), stop)
        return self._equilibria[key]
