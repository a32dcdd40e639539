"""The flights that carry an equilibrium's trips, the empty ones, and the aircraft for both."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vertiplan.basics.values import Floats
from vertiplan.model.air import Air
from vertiplan.model.problem import Problem

NEGLIGIBLE = 1e-9
"""Flights an hour."""
NO_WAY_KM = 1e6
"""Between sites that no-fly areas keep apart. Each side balances on its own, so none is flown."""


@dataclass(frozen=True, kw_only=True)
class Operations:
    """Flights an hour, and the km that they cover."""

    loaded: float
    empty: float
    loaded_km: float
    empty_km: float
    fleet: float
    """The aircraft that are in the air or being turned round, on average."""


class Schedule:
    """`loaded` is flights an hour by air link. `empty` is the same from each site to each."""

    def __init__(self, problem: Problem, air_flow: Floats) -> None:
        self._problem = problem
        self.loaded = air_flow / problem.trips_per_flight

    @cached_property
    def surplus(self) -> Floats:
        """By site: the aircraft that must leave empty or, below 0, arrive empty."""
        instance = self._problem.instance
        landing, leaving = (
            np.bincount(end, self.loaded, instance.sites).astype(float)
            for end in (instance.to_site, instance.from_site)
        )
        surplus = (landing - leaving) * instance.reposition
        return np.where(np.abs(surplus) > NEGLIGIBLE, surplus, 0)

    @cached_property
    def _apart_km(self) -> Floats:
        if not self.surplus.any():
            return np.zeros((self.surplus.size,) * 2)
        return np.minimum(self._problem.airways.km, NO_WAY_KM)

    @cached_property
    def empty(self) -> Floats:
        return least_cost_flow(self.surplus, self._apart_km)

    def operations(self) -> Operations:
        problem, air = self._problem, self._problem.air
        loaded, empty = float(self.loaded.sum()), float(self.empty.sum())
        loaded_km = float(self.loaded @ problem.flights.km)
        empty_km = float((self.empty * self._apart_km).sum())
        if isinstance(air, Air):
            fleet = (loaded_km + empty_km) / cruise_kmh(problem) + (
                loaded + empty
            ) * air.turnaround_min / 60
        else:
            fleet = float(self.loaded @ problem.flights.time_min) / 60
        return Operations(
            loaded=loaded, empty=empty, loaded_km=loaded_km, empty_km=empty_km, fleet=fleet
        )


def cruise_kmh(problem: Problem) -> float:
    assert isinstance(problem.air, Air)
    return problem.air.speed_kmh * (problem.condition.air_speed_scale if problem.condition else 1)


def least_cost_flow(surplus: Floats, cost: Floats) -> Floats:
    """Hitchcock's transportation problem: from each place with a surplus to each that is short."""
    flow = np.zeros(cost.shape)
    giving, taking = np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)
    if not (giving.size and taking.size):
        return flow
    supply = surplus[giving]
    demand = surplus[taking] * supply.sum() / surplus[taking].sum()  # Equal but for rounding.
    if min(giving.size, taking.size) == 1:
        flow[giving[:, None], taking] = np.outer(supply, demand) / supply.sum()
        return flow

    from scipy import sparse

    from vertiplan.equilibrium.highs import new_solver, pass_program, run, solution

    rows = sparse.vstack(
        [
            sparse.kron(sparse.eye_array(giving.size), np.ones((1, taking.size))),
            sparse.kron(np.ones((1, giving.size)), sparse.eye_array(taking.size)),
        ]
    )
    totals, costs = np.append(supply, demand), cost[giving[:, None], taking].ravel()
    solver = new_solver()
    pass_program(solver, costs, rows, (totals, totals), (0 * costs, np.full(costs.size, np.inf)))
    run(solver)
    moved = solution(solver, "The empty flights").clip(0)
    flow[giving[:, None], taking] = moved.reshape(giving.size, taking.size)
    return flow
