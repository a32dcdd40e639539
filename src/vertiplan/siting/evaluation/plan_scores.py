"""The objective of every plan evaluated so far, over all conditions, and their ranking."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vertiplan.basics.control import NEVER, Stop, Stopped
from vertiplan.basics.errors import InputError
from vertiplan.basics.values import Bools
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.risk import expected, judged_loading
from vertiplan.siting.evaluation.workers import Job
from vertiplan.siting.plan_space import PlanSpace

if TYPE_CHECKING:
    from vertiplan.siting.evaluation.surrogate import Surrogate, Surrogates

TIE = 1e-9
"""Objectives this close, relatively, are equal."""
ERROR_PER_GAP = 100
"""A generous allowance for the relative error of a BPR loading, in multiples of its gap."""
SCREENING_GAP = 1e-6
"""Under BPR, plans are first compared at this gap, and the finalists at the one asked for."""
LOOSE_GAP = 1e-8
"""Above it, where a solve started from shows in its loading. Finalists must then start alike."""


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
    gap: float = 0.0
    """Under BPR, the greatest relative gap among its equilibria."""

    @property
    def error(self) -> float:
        """The most that its objective is taken to be off."""
        return ERROR_PER_GAP * self.gap * self.loading if self.gap else 0.0


def score_of(
    problem: Problem,
    plan: Plan,
    loadings: Sequence[float],
    baselines: Sequence[float],
    gap: float = 0.0,
) -> Score:
    cost, mean = problem.cost(plan), expected(problem, loadings)
    judged, spent = judged_loading(problem, loadings, baselines), problem.cost_weight * cost
    return Score(
        plan,
        judged + spent,
        mean,
        cost,
        mean + spent,
        tuple(loadings),
        gap if math.isfinite(mean) else 0.0,
    )


class PlanScores:
    def __init__(self, problem: Problem, evaluator: Evaluator) -> None:
        self.problem, self.evaluator, self.gap = problem, evaluator, evaluator.settings.gap
        self.scores: dict[Plan, Score] = {}
        self._caches = [evaluator.cache(case.instance) for case in problem.cases]
        self._joined = [_joined(case) for case in problem.cases]
        self.reported: dict[Plan, list[Equilibrium | None]] = {}
        """The equilibria to report, by condition."""
        self.screening_gap = max(self.gap, SCREENING_GAP)
        self._surrogate: Surrogate | None = None
        to_a_gap = problem.instance.has_curves
        self.tie = min(max(TIE, 20 * self.gap), 1e-6) if to_a_gap else TIE
        self.tolerance = max(self.tie, ERROR_PER_GAP * self.gap) if to_a_gap else TIE
        """How much better, relatively, a plan that ranks lower could really be."""
        self.is_loose = to_a_gap and self.gap > LOOSE_GAP

    @cached_property
    def baselines(self) -> list[float]:
        """The loadings without vertiports, where the risk measure needs them."""
        problem, loadings = self.problem, []
        for case in problem.cases if problem.risk != "expected" and problem.cases[1:] else ():
            found = self.evaluator.equilibrium(case.instance, (0.0,) * len(case.sites))
            if found is None:
                raise InputError(
                    f'risk = "{problem.risk}" judges savings, and under the condition '
                    f"'{case.name}' there are none: the roads alone cannot carry the trips.",
                    'Use risk = "expected", or model = "bpr" or max_delay_min under [traffic].',
                )
            loadings.append(found.loading)
        return loadings

    @property
    def roads_suffice(self) -> bool:
        """False once it is known that the roads alone cannot carry the trips."""
        return None not in self.reported.get((0,) * len(self.problem.sites), [])

    @cached_property
    def _likeliest(self) -> Problem:
        return self.problem.cases[int(np.argmax(self.problem.probabilities))]

    @cached_property
    def _surrogates(self) -> Surrogates:
        from vertiplan.siting.evaluation.surrogate import Surrogates

        return Surrogates(self._likeliest)

    def surrogate(self, stop: Stop) -> Surrogate:
        """For the likeliest condition, without vertiports."""
        if self._surrogate is None:
            closed = np.zeros(len(self.problem.sites))
            baseline = self.evaluator.equilibrium(self._likeliest.instance, tuple(closed.tolist()))
            delay = None if baseline is None else baseline.delay
            self._surrogate = self._surrogates.at(closed, delay, stop)
        return self._surrogate

    def surrogate_near(self, plan: Plan, stop: Stop) -> Surrogate:
        """The same, for the roads as they are under this plan."""
        case = self._likeliest
        capacity, engine = case.site_capacity(plan), self.evaluator.cache(case.instance).engine
        found = engine.assess(capacity, stop, self._surrogates.gap)
        return self._surrogates.at(capacity, None if found is None else found.delay, stop)

    def _jobs(self, plan: Plan) -> list[Job]:
        """A site with no air link to another open site counts as closed: nobody can use it."""
        jobs = []
        for case, cache, joined in zip(self.problem.cases, self._caches, self._joined, strict=True):
            capacity = case.site_capacity(plan)
            jobs.append((cache, tuple((capacity * (joined @ (capacity > 0))).tolist())))
        return jobs

    def evaluate(
        self, plans: Iterable[Plan], stop: Stop, gap: float | None = None
    ) -> Iterator[Score]:
        """Score the plans, yielding each as it is done. Raises `Stopped` when time is up."""
        gap = gap or self.screening_gap
        waiting: dict[Job, list[Plan]] = defaultdict(list)
        lacking: dict[Plan, set[Job]] = {}
        known: list[Plan] = []

        def jobs() -> Iterator[Job]:
            for plan in plans:
                if self._has(plan, gap):
                    known.append(plan)
                    continue
                stop.check()
                own = dict.fromkeys(self._jobs(plan))
                lacking[plan] = set(own)
                for job in own:
                    waiting[job].append(plan)
                yield from own

        def take_known() -> Iterator[Score]:
            while known:
                yield self.scores[known.pop()]

        for job in self.evaluator.executor.fill(jobs(), stop, gap):
            yield from take_known()
            for plan in waiting.pop(job, ()):
                lacking[plan].discard(job)
                if not lacking[plan]:
                    yield self.score(plan, NEVER, gap)
        yield from take_known()

    def _has(self, plan: Plan, gap: float) -> bool:
        return plan in self.reported or (plan in self.scores and self.scores[plan].gap <= gap)

    def score(self, plan: Plan, stop: Stop, gap: float | None = None) -> Score:
        """One plan, in this process, to this gap or else to the screening gap."""
        gap = gap or self.screening_gap
        if not self._has(plan, gap):
            entries = [cache.entry(g, stop, gap) for cache, g in self._jobs(plan)]
            self._enter(plan, [e.loading for e in entries], max(e.gap for e in entries))
        return self.scores[plan]

    def _enter(self, plan: Plan, loadings: Sequence[float], gap: float) -> None:
        self.scores[plan] = score_of(self.problem, plan, loadings, self.baselines, gap)

    def refine(self, space: PlanSpace, count: int, stop: Stop, *, thorough: bool) -> bool:
        """Score the best few to the gap that was asked for. False if time ran out.

        If `thorough`, do so for every plan whose error leaves room for it to be among them.
        """
        try:
            while rough := [
                s for s in self.ranked(space, count) if not self._has(s.plan, self.gap)
            ]:
                self.score(rough[0].plan, stop, self.gap)
            if thorough and (leaders := self.ranked(space, count)):
                bar = max(score.objective + score.error for score in leaders)
                for score in sorted(self.within(space), key=lambda score: score.objective):
                    if score.objective - score.error <= bar:
                        self.score(score.plan, stop, self.gap)
        except Stopped:
            return False
        return True

    def report(self, plan: Plan, stop: Stop = NEVER) -> list[Equilibrium | None]:
        """Solve a plan for the report, under each condition. Its score becomes that of these."""
        if plan not in self.reported:
            found = [
                self.evaluator.equilibrium(
                    case.instance, tuple(case.site_capacity(plan).tolist()), stop
                )
                for case in self.problem.cases
            ]
            self.reported[plan] = found
            loadings = [math.inf if one is None else one.loading for one in found]
            self._enter(plan, loadings, max(one.gap if one else 0.0 for one in found))
        return self.reported[plan]

    def within(self, space: PlanSpace) -> list[Score]:
        scores = list(self.scores.values())
        allowed = space.allowed([score.plan for score in scores])
        return [score for score, ok in zip(scores, allowed, strict=True) if ok]

    def reported_within(self, space: PlanSpace) -> list[Score]:
        plans = list(self.reported)
        return [self.scores[p] for p, ok in zip(plans, space.allowed(plans), strict=True) if ok]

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
