"""The objective of every plan evaluated so far. One ledger serves every budget."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vertiplan.model.control import NEVER, Stop, Stopped
from vertiplan.model.errors import InputError
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.model.state import Equilibrium
from vertiplan.model.values import Bools
from vertiplan.siting.library import Library
from vertiplan.siting.risk import expected, judged_loading
from vertiplan.siting.space import PlanSpace
from vertiplan.siting.workers import Job

TIE = 1e-9
"""Objectives this close, relatively, are equal."""
ERROR_PER_GAP = 100
"""A generous allowance for the relative error of a BPR loading, in multiples of its gap."""


class Score(NamedTuple):
    plan: Plan
    objective: float
    loading: float
    """The expected one."""
    cost: float
    expected: float
    """The objective if risk did not matter."""
    loadings: tuple[float, ...]
    """By condition."""


def score_of(
    problem: Problem, plan: Plan, loadings: Sequence[float], baselines: Sequence[float]
) -> Score:
    cost, mean = problem.cost(plan), expected(problem, loadings)
    judged, spent = judged_loading(problem, loadings, baselines), problem.cost_weight * cost
    return Score(plan, judged + spent, mean, cost, mean + spent, tuple(loadings))


class Ledger:
    def __init__(self, problem: Problem, library: Library) -> None:
        self.problem, self.library, self.gap = problem, library, library.settings.gap
        self.scores: dict[Plan, Score] = {}
        self._tables = [library.table(case.instance) for case in problem.cases]
        self._joined = [_joined(case) for case in problem.cases]
        self._reported: set[Plan] = set()
        bpr = problem.instance.bpr
        self.tie = min(max(TIE, 20 * self.gap), 1e-6) if bpr else TIE
        self.tolerance = max(self.tie, ERROR_PER_GAP * self.gap) if bpr else TIE
        """How much better, relatively, a plan that ranks lower could really be."""
        self.screening_error = max(ERROR_PER_GAP * self._tables[0].gap, self.tolerance)

    @cached_property
    def baselines(self) -> list[float]:
        """The loadings without vertiports, where the risk measure needs them."""
        problem, loadings = self.problem, []
        for case in problem.cases if problem.risk != "expected" and problem.cases[1:] else ():
            found = self.library.equilibrium(case.instance, (0.0,) * len(case.sites))
            if found is None:
                raise InputError(
                    f'risk = "{problem.risk}" judges savings, and under the condition '
                    f"'{case.name}' there are none: the roads alone cannot carry the trips.",
                    'Use risk = "expected", or model = "bpr" or max_delay_min under [traffic].',
                )
            loadings.append(found.loading)
        return loadings

    def _jobs(self, plan: Plan) -> list[Job]:
        """A site with no air link to another open site counts as closed: nobody can use it."""
        jobs = []
        for case, table, joined in zip(self.problem.cases, self._tables, self._joined, strict=True):
            capacity = case.site_capacity(plan)
            jobs.append((table, tuple((capacity * (joined @ (capacity > 0))).tolist())))
        return jobs

    def evaluate(self, plans: Iterable[Plan], stop: Stop) -> Iterator[Score]:
        """Score the plans, yielding each as it is done. Raises `Stopped` when time is up."""
        waiting: dict[Job, list[Plan]] = defaultdict(list)
        lacking: dict[Plan, set[Job]] = {}

        def jobs() -> Iterator[Job]:
            for plan in plans:
                if plan not in self.scores:
                    stop.check()
                own = dict.fromkeys(self._jobs(plan))
                lacking[plan] = set(own)
                for job in own:
                    waiting[job].append(plan)
                yield from own

        for job in self.library.executor.fill(jobs(), stop):
            for plan in waiting.pop(job, ()):
                lacking[plan].discard(job)
                if not lacking[plan]:
                    yield self.score(plan, NEVER)

    def score(self, plan: Plan, stop: Stop) -> Score:
        """One plan, in this process."""
        if plan not in self.scores:
            self._enter(plan, [table.entry(g, stop).loading for table, g in self._jobs(plan)])
        return self.scores[plan]

    def _enter(self, plan: Plan, loadings: Sequence[float]) -> None:
        self.scores[plan] = score_of(self.problem, plan, loadings, self.baselines)

    def refine(self, space: PlanSpace, count: int, stop: Stop) -> bool:
        """Score again, tightly, whatever might be among the best few. False if time ran out."""
        leaders = self.ranked(space, count)
        if not leaders or self._tables[0].gap <= self.gap:
            return True
        bar = max(score.objective for score in leaders) * (1 + self.screening_error)
        finals = [self.library.table(table.instance, final=True) for table in self._tables]
        try:
            for score in sorted(self.within(space), key=lambda score: score.objective):
                if score.objective <= bar and score.plan not in self._reported:
                    jobs = zip(finals, self._jobs(score.plan), strict=True)
                    self._enter(
                        score.plan, [final.entry(g, stop).loading for final, (_, g) in jobs]
                    )
        except Stopped:
            return False
        return True

    def equilibria(self, plan: Plan) -> list[Equilibrium | None]:
        """Those to report, by condition."""
        found = [
            self.library.equilibrium(case.instance, tuple(case.site_capacity(plan).tolist()))
            for case in self.problem.cases
        ]
        self._reported.add(plan)
        self._enter(plan, [math.inf if one is None else one.loading for one in found])
        return found

    def within(self, space: PlanSpace) -> list[Score]:
        scores = list(self.scores.values())
        allowed = space.allowed([score.plan for score in scores])
        return [score for score, ok in zip(scores, allowed, strict=True) if ok]

    def least(self, space: PlanSpace) -> float:
        return min((score.objective for score in self.within(space)), default=math.inf)

    def ranked(self, space: PlanSpace, count: int) -> list[Score]:
        return self.rank(self.within(space), count)

    def rank(self, scores: Iterable[Score], count: int) -> list[Score]:
        """The best feasible ones. Ties go to the better expectation, then to the cheaper plan."""
        ranking: list[Score] = []
        feasible = [score for score in scores if math.isfinite(score.objective)]
        for equals in self._ties(feasible, lambda score: score.objective):
            for tied in self._ties(equals, lambda score: score.expected):
                ranking += sorted(tied, key=_preference)
                if len(ranking) >= count:
                    return ranking[:count]
        return ranking

    def _ties(self, scores: list[Score], value: Callable[[Score], float]) -> Iterator[list[Score]]:
        group: list[Score] = []
        for score in sorted(scores, key=value):
            if group and value(score) > value(group[0]) + self.tie * abs(value(group[0])):
                yield group
                group = []
            group.append(score)
        yield group

    def beats(self, a: Score, b: Score) -> bool:
        return a.plan != b.plan and self.rank([a, b], 1) == [a]


def _joined(problem: Problem) -> Bools:
    instance = problem.instance
    joined = np.zeros((instance.sites, instance.sites), dtype=bool)
    usable = instance.usable[instance.roads :]
    joined[instance.from_site[usable], instance.to_site[usable]] = True
    return joined | joined.T


def _preference(score: Score) -> tuple[float, int, Plan]:
    return score.cost, sum(score.plan), tuple(-level for level in score.plan)
