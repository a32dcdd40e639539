"""A cache whose entries also hold riders and money, for objectives other than the loading.

Those need the routes. So each plan is solved just as it would be for a report, from the roads
alone, which also makes its figures independent of the order of the search.
"""

from __future__ import annotations

import hashlib
import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from vertiplan.basics.control import NEVER, Stop, Stopped
from vertiplan.equilibrium.volume_delay_engine import VolumeDelayEngine
from vertiplan.impacts.appraisal import measure
from vertiplan.impacts.journeys import Journeys
from vertiplan.model.problem import Problem
from vertiplan.siting.evaluation.solve_cache import Capacities, Entry, SolveCache


class MeasureCache(SolveCache):
    def __init__(self, problem: Problem, gap: float) -> None:
        super().__init__(problem.instance, gap)
        self._problem = problem
        values = [one.value_of_time or 0 for one in problem.classes]
        parts: list[Any] = [
            [*values, problem.occupancy, problem.trips_per_flight],
            problem.flights.fare,
            problem.airways.km.ravel() if len(problem.flights) else [],
            problem.bands.penalty_min,
            problem.bands.class_share @ problem.instance.trips,
        ]
        self.key += hashlib.sha256(np.concatenate(parts).tobytes()).hexdigest()
        self.recipe = partial(MeasureCache, problem, gap)

    @cached_property
    def _before(self) -> Journeys | None:
        baseline = self.engine.equilibrium(np.zeros(self.instance.sites), NEVER)
        return None if baseline is None else Journeys(self._problem, baseline)

    def _solve(self, capacities: Capacities, stop: Stop, gap: float | None) -> Entry:
        assert isinstance(self.engine, VolumeDelayEngine)
        gap, instance = gap or self.gap, self.instance
        found = self.engine.equilibrium(np.array(capacities, dtype=float), stop, gap)
        if found is None:
            return Entry(capacities, math.inf, (0.0,) * len(capacities))
        if found.gap > gap:
            raise Stopped
        used = instance.capacity_used(instance.pad_flow(found.flow))
        measures = measure(Journeys(self._problem, found), self._before)
        return Entry(capacities, found.loading, tuple(used.tolist()), gap, tuple(measures))
