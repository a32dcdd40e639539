"""All that one run has solved. Equal instances share it, in whichever condition or phase."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from vertiplan.basics.control import NEVER, Stop, log
from vertiplan.equilibrium.engines import new_engine
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.instance import Instance
from vertiplan.siting.evaluation.checkpoint import Journal
from vertiplan.siting.evaluation.solve_cache import Capacities, Table
from vertiplan.siting.evaluation.workers import Executor, Here, executor
from vertiplan.siting.settings import Settings


class Library:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.executor: Executor = Here()
        self._tables: dict[str, Table] = {}
        self._equilibria: dict[tuple[str, Capacities], Equilibrium | None] = {}

    @contextmanager
    def working(self) -> Iterator[Library]:
        """With the workers that the settings ask for."""
        try:
            with executor(self.settings.workers, self.settings.scheduler) as self.executor:
                yield self
        finally:
            self.executor = Here()

    def table(self, instance: Instance) -> Table:
        if instance.digest not in self._tables:
            table = self._tables[instance.digest] = Table(instance, self.settings.gap)
            if self.settings.work_dir is not None:
                journal = Journal(self.settings.work_dir, table)
                if entries := list(journal.entries()):
                    log.info(f"Resuming with the plans evaluated before: {len(entries):,}.")
                for entry in entries:
                    table.add(entry)
                table.on_entry = journal.record
        return self._tables[instance.digest]

    def equilibrium(
        self, instance: Instance, capacities: Capacities, stop: Stop = NEVER
    ) -> Equilibrium | None:
        """The equilibrium to report, on which no search has left a mark.

        When time is up, BPR gives the flows that it has reached. The queue model has none to give,
        and raises `Stopped`.
        """
        if (key := (instance.digest, capacities)) not in self._equilibria:
            engine = self.table(instance).engine if instance.bpr else new_engine(instance)
            self._equilibria[key] = engine.equilibrium(np.array(capacities, dtype=float), stop)
        return self._equilibria[key]
