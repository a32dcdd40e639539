"""The objective of every plan evaluated so far. One ledger serves every budget."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from vertiplan.equilibrium.engines import new_engine
from vertiplan.model.control import Stop
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.model.state import Equilibrium
from vertiplan.siting.settings import Settings
from vertiplan.siting.space import PlanSpace
from vertiplan.siting.table import Capacities, Table

TIE = 1e-9
"""Objectives this close, relatively, are equal."""


class Score(NamedTuple):
    plan: Plan
    objective: float
    loading: float
    cost: float


class Ledger:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.gap = problem, settings.gap
        self.table = Table(problem.instance)
        self.scores: dict[Plan, Score] = {}
        self._equilibria: dict[Plan, Equilibrium | None] = {}

    def capacities(self, plan: Plan) -> Capacities:
        return tuple(self.problem.site_capacity(plan).tolist())

    def evaluate(self, plans: Iterable[Plan], stop: Stop) -> Iterable[Score]:
        """Score the plans, yielding each as it is done. Raises `Stopped` when time is up."""
        for plan in plans:
            if plan not in self.scores:
                stop.check()
                self._enter(plan, self.table.entry(self.capacities(plan), stop).loading)
            yield self.scores[plan]

    def score(self, plan: Plan, stop: Stop) -> Score:
        return next(iter(self.evaluate([plan], stop)))

    def _enter(self, plan: Plan, loading: float) -> None:
        cost = self.problem.cost(plan)
        self.scores[plan] = Score(plan, loading + self.problem.cost_weight * cost, loading, cost)

    def equilibrium(self, plan: Plan) -> Equilibrium | None:
        """The equilibrium to report: from a new engine, so that no search leaves a mark on it."""
        if plan not in self._equilibria:
            engine = new_engine(self.problem.instance, self.gap)
            found = self._equilibria[plan] = engine.equilibrium(self.problem.site_capacity(plan))
            self._enter(plan, math.inf if found is None else found.loading)
        return self._equilibria[plan]

    def within(self, space: PlanSpace) -> list[Score]:
        scores = list(self.scores.values())
        allowed = space.allowed([score.plan for score in scores])
        return [score for score, ok in zip(scores, allowed, strict=True) if ok]

    def least(self, space: PlanSpace) -> float:
        return min((score.objective for score in self.within(space)), default=math.inf)

    def ranked(self, space: PlanSpace, count: int) -> list[Score]:
        """The best feasible plans. Ties go to the cheaper plan, then to sites listed earlier."""
        left = [score for score in self.within(space) if math.isfinite(score.objective)]
        left.sort(key=lambda score: score.objective)
        ranking: list[Score] = []
        while left and len(ranking) < count:
            bar = left[0].objective + TIE * abs(left[0].objective)
            tied = [score for score in left if score.objective <= bar]
            ranking += sorted(tied, key=_preference)
            left = left[len(tied) :]
        return ranking[:count]


def _preference(score: Score) -> tuple[float, int, Plan]:
    return score.cost, sum(score.plan), tuple(-level for level in score.plan)
