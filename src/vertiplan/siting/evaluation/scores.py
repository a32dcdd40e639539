"""The score of every plan that has been tried for one stage."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vertiplan.basics.control import NEVER, Stop, progress
from vertiplan.basics.values import Bools
from vertiplan.impacts.measuring import cost_by_ground, measure_usage, with_gain
from vertiplan.model.cases.slices import Stage
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.instance import Instance
from vertiplan.model.measures import DOES_NOT_FIT, Measures
from vertiplan.model.objectives.score import Score, score_of
from vertiplan.model.sites import Plan
from vertiplan.siting.evaluation.accuracy import Accuracy
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.ranking import rank
from vertiplan.siting.evaluation.solve_cache import Precision, seconds_per_plan
from vertiplan.siting.evaluation.unreachable import unreachable_error
from vertiplan.siting.evaluation.workers import Job
from vertiplan.siting.plan_space import PlanSpace

if TYPE_CHECKING:
    from vertiplan.siting.evaluation.surrogate import Surrogates

WORTH_STARTING_WARM = 0.05
"""Seconds a plan. Anything quicker starts afresh, and so never depends on what came before."""


class Scores:
    def __init__(
        self, stage: Stage, evaluator: Evaluator, stop: Stop = NEVER, *, has_finalists: bool = True
    ) -> None:
        """Any baseline that is not yet known is solved now, as far as `stop` allows."""
        self.stage, self.problem, self.evaluator = stage, stage.problem, evaluator
        self.accuracy = Accuracy(stage.problem, evaluator.gap, has_finalists=has_finalists)
        self.nothing: Plan = (0,) * len(stage.problem.sites)
        self.scores: dict[Plan, Score] = {}
        self.reported: dict[Plan, list[Equilibrium | None]] = {}
        """The equilibria to report, by slice."""
        self._caches = evaluator.caches(stage.cases)
        self._joined = [_joined(case.instance) for case in stage.cases]
        self.seconds_per_plan = sum(seconds_per_plan(case.instance) for case in stage.cases)

        progress("Finding the equilibrium without vertiports")
        self.baselines = [cache.baseline(stop) for cache in self._caches]
        for case, before in zip(stage.cases, self.baselines, strict=True):
            if before is None and case.ground and (error := unreachable_error(case, np.zeros(0))):
                raise error
        self.baseline_loadings = [b.equilibrium.loading if b else math.inf for b in self.baselines]
        self.baseline_gap = max(b.equilibrium.gap if b else 0.0 for b in self.baselines)
        self._costs_before = [
            cost_by_ground(cache.case, found.trip_time)
            if (found := cache.roads.equilibrium)
            else math.nan
            for cache in self._caches
        ]
        self.is_rough = any(cache.roads.is_rough for cache in self._caches)
        self._can_start_afresh = not (self.is_rough or stage.problem.instance.is_region)

    def _precision(self, gap: float) -> Precision:
        """Where tied equilibria can score differently, a plan gets the one that a report would."""
        if not self._can_start_afresh:
            return Precision(gap)
        return Precision(gap, not self.accuracy.follows_loading, gap <= self.accuracy.screening_gap)

    @property
    def seconds_of_the_roads(self) -> float:
        """What the baselines took to solve, summed over the slices, even if in an earlier run."""
        return sum(cache.roads.flows.seconds for cache in self._caches if cache.roads.flows)

    def saving(self, score: Score) -> float:
        """Of the loading. It is not finite if the trips do not fit, with or without the plan."""
        return self.stage.mean(self.baseline_loadings) - score.loading

    def needs_finer_gap(self, score: Score) -> bool:
        """Whether the evaluator has tightened its gap for this saving, so as to start again."""
        saving = self.saving(score)
        if self.is_rough or not score.hourly.riders or not math.isfinite(saving):
            return False
        return self.evaluator.tighten_for(saving, abs(score.loading))

    def needed(self, stop: Stop) -> Stop:
        """For an equilibrium that there must be. Only BPR has one before it is finished, and only
        if every trip can drive."""
        return stop if self.problem.instance.has_curves and all(self.baselines) else NEVER

    @cached_property
    def surrogates(self) -> Surrogates:
        from vertiplan.siting.evaluation.surrogate import Surrogates

        return Surrogates(self.stage, self._caches[self.stage.foremost])

    def _jobs(self, plan: Plan) -> list[Job]:
        """A site with no air link to another open site counts as closed: nobody can use it."""
        jobs = []
        for case, cache, joined in zip(self.stage.cases, self._caches, self._joined, strict=True):
            capacity = case.air.site_capacity(plan)
            jobs.append((cache, tuple((capacity * (joined @ (capacity > 0))).tolist())))
        return jobs

    def evaluate(
        self, plans: Iterable[Plan], stop: Stop, gap: float | None = None
    ) -> Iterator[Score]:
        """Score the plans, yielding each as it is done. Raises `Stopped` when time is up."""
        gap = gap or self.accuracy.screening_gap
        waiting: dict[Job, list[Plan]] = defaultdict(list)
        lacking: dict[Plan, set[Job]] = {}
        known: list[Plan] = []

        def jobs() -> Iterator[Job]:
            for plan in plans:
                if self.has(plan, gap):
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

        for job in self.evaluator.executor.fill(jobs(), stop, self._precision(gap)):
            yield from take_known()
            for plan in waiting.pop(job, ()):
                lacking[plan].discard(job)
                if not lacking[plan]:
                    yield self.score(plan, NEVER, gap)
        yield from take_known()

    def take_solved_before(self, space: PlanSpace) -> None:
        """Score the allowed plans that an earlier run has left in every cache."""
        sites, air = self.problem.sites, self.stage.cases[0].air
        widest = max((len(site.choices) for site in sites), default=0)
        by_level = [tuple(min(n, len(site.choices)) for site in sites) for n in range(widest + 1)]
        sizes = np.array([air.site_capacity(plan) for plan in by_level])
        plans = [
            tuple((sizes == entry).argmax(axis=0).tolist()) for entry in self._caches[0].entries
        ]
        for plan, is_allowed in zip(plans, space.allowed(plans), strict=True):
            if is_allowed and all(sizes in cache.entries for cache, sizes in self._jobs(plan)):
                self.score(plan, NEVER, math.inf)

    def has(self, plan: Plan, gap: float) -> bool:
        """Whether its score is to this gap, or is that of its report, which is never replaced."""
        return plan in self.reported or (plan in self.scores and self.scores[plan].gap <= gap)

    def score(self, plan: Plan, stop: Stop, gap: float | None = None) -> Score:
        """One plan, in this process, to this gap or else to the screening gap."""
        precision = self._precision(gap or self.accuracy.screening_gap)
        if not self.has(plan, precision.gap):
            entries = [cache.entry(sizes, precision, stop) for cache, sizes in self._jobs(plan)]
            self._enter(plan, [(entry.measures, entry.travel_cost) for entry in entries])
        return self.scores[plan]

    def report(
        self, plan: Plan, stop: Stop = NEVER, *, warm: bool = False
    ) -> list[Equilibrium | None]:
        """Solve a plan for the report, in each slice. Its score becomes that of these."""
        if plan not in self.reported:
            found, measured = [], []
            warm &= self.seconds_per_plan / len(self._caches) > WORTH_STARTING_WARM
            warm &= self.problem.instance.pooling is None  # Its rooms would depend on the start.
            for case, (cache, joined) in zip(self.stage.cases, self._jobs(plan), strict=True):
                capacity = case.air.site_capacity(plan)
                if warm and any(joined) and case.instance.has_curves:
                    found.append(now := cache.engine.warm_equilibrium(capacity, stop))
                else:
                    found.append(now := cache.equilibrium(tuple(capacity.tolist()), stop))
                if now is None or now.usage is None:
                    measured.append((DOES_NOT_FIT, math.nan))
                else:
                    measured.append(measure_usage(case, now.usage, now.loading, now.gap))
            self.reported[plan] = found
            self._enter(plan, measured)
        return self.reported[plan]

    def _enter(self, plan: Plan, measured: Sequence[tuple[Measures, float]]) -> None:
        costs = zip(measured, self._costs_before, strict=True)
        self.scores[plan] = self.judge(plan, [with_gain(*now, before) for now, before in costs])

    def judge(self, plan: Plan, by_slice: Sequence[Measures]) -> Score:
        return score_of(self.stage, plan, by_slice, self.baseline_loadings)

    def within(self, space: PlanSpace, *, reported: bool = False) -> list[Score]:
        plans = list(self.reported if reported else self.scores)
        return [self.scores[p] for p, ok in zip(plans, space.allowed(plans), strict=True) if ok]

    def report_progress(self, best: float, tried: int) -> None:
        """Of a search, from the best objective so far."""
        saving = (self.scores[self.nothing].objective - best) / 60
        shown = self.accuracy.follows_loading and math.isfinite(saving)
        progress(f"Searching (best saves {saving:,.1f} hours)" if shown else "Searching", tried)

    def least(self, space: PlanSpace) -> float:
        return min((score.objective for score in self.within(space)), default=math.inf)

    def ranked(self, space: PlanSpace, count: int) -> list[Score]:
        return rank(self.within(space), count, self.accuracy)


def _joined(instance: Instance) -> Bools:
    joined = np.zeros((instance.sites, instance.sites), dtype=bool)
    usable = instance.usable[instance.roads :]
    joined[instance.from_site[usable], instance.to_site[usable]] = True
    return joined | joined.T
