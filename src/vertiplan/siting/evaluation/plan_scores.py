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
from vertiplan.impacts.appraisal import Measures, measure, merit
from vertiplan.impacts.journeys import Journeys
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.risk import expected, judged_loading, risk_saving
from vertiplan.siting.evaluation.workers import Job
from vertiplan.siting.plan_space import PlanSpace

if TYPE_CHECKING:
    from vertiplan.siting.evaluation.surrogate import Surrogate, Surrogates

TIE = 1e-9
"""Objectives this close, relatively, are equal."""
ERROR_PER_GAP = 100
"""A generous allowance for the relative error of a BPR loading, in multiples of its gap."""
MERIT_TIE = 1e-6
"""The same as TIE, for riders and money. Flows are less exact than the loading."""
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
    measures: Sequence[Measures] = (),
) -> Score:
    """`measures` are by condition. Objectives that want the most of something are its negative."""
    cost, mean = problem.cost(plan), expected(problem, loadings)
    if problem.objective != "loading" and math.isfinite(mean):
        merits = [merit(problem, plan, hourly) for hourly in measures]
        judged, average = risk_saving(problem, merits), expected(problem, merits)
        return Score(plan, 0 - judged, mean, cost, 0 - average, tuple(loadings), gap)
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


def measures_of(
    problem: Problem,
    equilibria: Sequence[Equilibrium | None],
    baselines: Sequence[Equilibrium | None],
) -> list[Measures]:
    """By condition, for those under which the trips fit."""
    return [
        measure(Journeys(case, now), Journeys(case, before) if before else None)
        for case, now, before in zip(problem.cases, equilibria, baselines, strict=True)
        if now is not None
    ]


class PlanScores:
    def __init__(self, problem: Problem, evaluator: Evaluator) -> None:
        self.problem, self.evaluator, self.gap = problem, evaluator, evaluator.settings.gap
        self.scores: dict[Plan, Score] = {}
        self._caches = [evaluator.cache(case) for case in problem.cases]
        self._joined = [_joined(case) for case in problem.cases]
        self.reported: dict[Plan, list[Equilibrium | None]] = {}
        """The equilibria to report, by condition."""
        self.screening_gap = max(self.gap, SCREENING_GAP)
        self._surrogate: Surrogate | None = None
        to_a_gap = problem.instance.has_curves
        self.tie = min(max(TIE, 20 * self.gap), 1e-6) if to_a_gap else TIE
        self.tolerance = max(self.tie, ERROR_PER_GAP * self.gap) if to_a_gap else TIE
        """How much better, relatively, a plan that ranks lower could really be."""
        self.by_loading = problem.objective == "loading"
        if not self.by_loading:  # We know no bound on the error of riders at a rough gap.
            self.screening_gap, self.tie = self.gap, MERIT_TIE
            self.tolerance = max(MERIT_TIE, self.gap**0.5)
        self.is_loose = to_a_gap and self.gap > LOOSE_GAP

    @cached_property
    def baselines(self) -> list[float]:
        """The loadings without vertiports, where the risk measure needs them."""
        problem, loadings = self.problem, []
        for case in problem.cases if problem.risk != "expected" and problem.cases[1:] else ():
            found = self.evaluator.equilibrium(case, (0.0,) * len(case.sites))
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
            baseline = self.evaluator.equilibrium(self._likeliest, tuple(closed.tolist()))
            delay = None if baseline is None else baseline.delay
            self._surrogate = self._surrogates.at(closed, delay, stop)
        return self._surrogate

    def surrogate_near(self, plan: Plan, stop: Stop) -> Surrogate:
        """The same, for the roads as they are under this plan."""
        case = self._likeliest
        capacity, engine = case.site_capacity(plan), self.evaluator.cache(case).engine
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
            loadings, measures = (
                [e.loading for e in entries],
                [Measures(*e.measures) for e in entries],
            )
            self._enter(plan, loadings, max(e.gap for e in entries), measures)
        return self.scores[plan]

    def _enter(
        self, plan: Plan, loadings: Sequence[float], gap: float, measures: Sequence[Measures]
    ) -> None:
        self.scores[plan] = score_of(self.problem, plan, loadings, self.baselines, gap, measures)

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
                    if score.objective - score.error <= bar or not self.by_loading:
                        self.score(score.plan, stop, self.gap)
        except Stopped:
            return False
        return True

    def report(self, plan: Plan, stop: Stop = NEVER) -> list[Equilibrium | None]:
        """Solve a plan for the report, under each condition. Its score becomes that of these."""
        if plan not in self.reported:
            found = [
                self.evaluator.equilibrium(case, tuple(case.site_capacity(plan).tolist()), stop)
                for case in self.problem.cases
            ]
            self.reported[plan] = found
            loadings = [math.inf if one is None else one.loading for one in found]
            measures = []
            if not self.by_loading:
                measures = measures_of(self.problem, found, self.report((0,) * len(plan), stop))
            self._enter(plan, loadings, max(one.gap if one else 0.0 for one in found), measures)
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
            if group and value(score) > value(group[0]) + self.tie * self.size(value(group[0])):
                yield group
                group = []
            group.append(score)
        yield group

    def size(self, objective: float) -> float:
        """What a relative tolerance is a share of. Riders and money can be about 0."""
        return abs(objective) if self.by_loading else max(abs(objective), 1.0)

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
