"""The objective of every plan evaluated so far. One ledger serves every budget."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from vertiplan.equilibrium.engines import new_engine
from vertiplan.model.control import Stop, Stopped
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.model.state import Equilibrium
from vertiplan.siting.journal import Journal
from vertiplan.siting.settings import Settings
from vertiplan.siting.space import PlanSpace
from vertiplan.siting.table import Capacities, Table
from vertiplan.siting.workers import Executor, Here, Job

TIE = 1e-9
"""Objectives this close, relatively, are equal."""
SCREENING_GAP = 1e-7
"""Under BPR, plans are first compared at this gap, and the finalists at the one asked for."""
ERROR_PER_GAP = 100
"""A generous allowance for the relative error of a BPR loading, in multiples of its gap."""


class Score(NamedTuple):
    plan: Plan
    objective: float
    loading: float
    cost: float


class Ledger:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.gap = problem, settings.gap
        self.executor: Executor = Here()
        self.scores: dict[Plan, Score] = {}
        self._bpr = problem.instance.bpr
        self.table = Table(problem.instance, max(self.gap, SCREENING_GAP) * self._bpr)
        self._finals = Table(problem.instance, self.gap)
        self._equilibria: dict[Plan, Equilibrium | None] = {}
        self.tie = min(max(TIE, 20 * self.gap), 1e-6) if self._bpr else TIE
        self.tolerance = max(self.tie, ERROR_PER_GAP * self.gap) if self._bpr else TIE
        """How much better, relatively, a plan that ranks lower could really be."""
        self.resumed = 0
        if settings.work_dir is not None:
            journal = Journal(settings.work_dir, self.table)
            for entry in journal.entries():
                self.table.add(entry)
                self.resumed += 1
            self.table.on_entry = journal.record

    def capacities(self, plan: Plan) -> Capacities:
        return tuple(self.problem.site_capacity(plan).tolist())

    def evaluate(self, plans: Iterable[Plan], stop: Stop) -> Iterator[Score]:
        """Score the plans, yielding each as it is done. Raises `Stopped` when time is up."""
        waiting: dict[Job, list[Plan]] = defaultdict(list)

        def jobs() -> Iterator[Job]:
            for plan in plans:
                if plan not in self.scores:
                    stop.check()
                job = self.table, self.capacities(plan)
                waiting[job].append(plan)
                yield job

        for table, capacities in self.executor.fill(jobs(), stop):
            for plan in waiting.pop((table, capacities), ()):
                if plan not in self.scores:
                    self._enter(plan, table.entry(capacities).loading)
                yield self.scores[plan]

    def score(self, plan: Plan, stop: Stop) -> Score:
        """One plan, in this process."""
        if plan not in self.scores:
            self._enter(plan, self.table.entry(self.capacities(plan), stop).loading)
        return self.scores[plan]

    def _enter(self, plan: Plan, loading: float) -> None:
        cost = self.problem.cost(plan)
        self.scores[plan] = Score(plan, loading + self.problem.cost_weight * cost, loading, cost)

    def refine(self, space: PlanSpace, count: int, stop: Stop) -> bool:
        """Score again, tightly, whatever might be among the best few. False if time ran out."""
        leaders = self.ranked(space, count)
        if not leaders or self.table.gap <= self.gap:
            return True
        bar = max(score.objective for score in leaders) * (1 + ERROR_PER_GAP * self.table.gap)
        try:
            for score in sorted(self.within(space), key=lambda score: score.objective):
                if score.objective <= bar and score.plan not in self._equilibria:
                    entry = self._finals.entry(self.capacities(score.plan), stop)
                    self._enter(score.plan, entry.loading)
        except Stopped:
            return False
        return True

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
            bar = left[0].objective + self.tie * abs(left[0].objective)
            tied = [score for score in left if score.objective <= bar]
            ranking += sorted(tied, key=_preference)
            left = left[len(tied) :]
        return ranking[:count]

    def beats(self, a: Score, b: Score) -> bool:
        if math.isclose(a.objective, b.objective, rel_tol=self.tie):
            return math.isfinite(a.objective) and _preference(a) < _preference(b)
        return a.objective < b.objective


def _preference(score: Score) -> tuple[float, int, Plan]:
    return score.cost, sum(score.plan), tuple(-level for level in score.plan)
