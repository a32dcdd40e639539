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
from vertiplan.model.problem import Problem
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

    def cache(self, problem: Problem) -> SolveCache:
        instance, gap = problem.instance, self.settings.gap
        if problem.objective == "loading":
            new = SolveCache(instance, gap)
        else:
            from vertiplan.siting.evaluation.measure_cache import MeasureCache

            new = MeasureCache(problem, gap)
        if (cache := self._caches.setdefault(new.key, new)) is new and self.settings.work_dir:
            checkpoint = Checkpoint(self.settings.work_dir, cache)
            if entries := list(checkpoint.entries()):
                log.info(f"Resuming with the plans evaluated before: {len(entries):,}.")
            for entry in entries:
                cache.add(entry)
            cache.on_entry = checkpoint.record
        return cache

    def equilibrium(
        self, problem: Problem, capacities: Capacities, stop: Stop = NEVER
    ) -> Equilibrium | None:
        """The equilibrium to report, on which no search has left a mark.

        When time is up, BPR gives the flows that it has reached. The queue model has none to give,
        and raises `Stopped`.
        """
        instance = problem.instance
        if (key := (instance.digest, capacities)) not in self._equilibria:
            engine = self.cache(problem).engine if instance.has_curves else new_engine(instance)
            self._equilibria[key] = engine.equilibrium(np.array(capacities, dtype=float), stop)
        return self._equilibria[key]
