"""All that one run has solved. Equal instances share it, in whichever condition or phase."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from vertiplan.equilibrium.engines import new_engine
from vertiplan.model.control import log
from vertiplan.model.instance import Instance
from vertiplan.model.state import Equilibrium
from vertiplan.siting.journal import Journal
from vertiplan.siting.settings import Settings
from vertiplan.siting.table import Capacities, Table
from vertiplan.siting.workers import Executor, Here, executor

SCREENING_GAP = 1e-7
"""Under BPR, plans are first compared at this gap, and the finalists at the one asked for."""


class Library:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.executor: Executor = Here()
        self._tables: dict[tuple[str, float], Table] = {}
        self._equilibria: dict[tuple[str, Capacities], Equilibrium | None] = {}

    @contextmanager
    def working(self) -> Iterator[Library]:
        """With the workers that the settings ask for."""
        try:
            with executor(self.settings.workers, self.settings.scheduler) as self.executor:
                yield self
        finally:
            self.executor = Here()

    def table(self, instance: Instance, *, final: bool = False) -> Table:
        gap = max(self.settings.gap, 0 if final else SCREENING_GAP) * instance.bpr
        if (key := (instance.digest, gap)) not in self._tables:
            table = self._tables[key] = Table(instance, gap)
            if self.settings.work_dir is not None and not final:
                journal = Journal(self.settings.work_dir, table)
                if entries := list(journal.entries()):
                    log.info(f"Resuming with the plans evaluated before: {len(entries):,}.")
                for entry in entries:
                    table.add(entry)
                table.on_entry = journal.record
        return self._tables[key]

    def equilibrium(self, instance: Instance, capacities: Capacities) -> Equilibrium | None:
        """The equilibrium to report: from a new engine, so that no search leaves a mark on it."""
        if (key := (instance.digest, capacities)) not in self._equilibria:
            engine = new_engine(instance, self.settings.gap)
            self._equilibria[key] = engine.equilibrium(np.array(capacities, dtype=float))
        return self._equilibria[key]
