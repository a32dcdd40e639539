"""What plans are worth in money, whatever they were chosen for."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable

from vertiplan.basics.control import Stop, Stopped
from vertiplan.model.appraisal import Worth, appraise
from vertiplan.model.cases.slices import Stage
from vertiplan.model.objectives import net_benefit
from vertiplan.model.objectives.score import Score
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.evaluation.scores import Scores
from vertiplan.siting.outcome import Planned, Worthier
from vertiplan.siting.plan_space import PlanSpace

CLOSE = 0.01
MOST_SOLVED_AGAIN = 3
"""A search knows money only roughly. So the few plans within this share of the most valuable are
solved as a report would solve them, before one is named."""
LEAST_DIFFERENCE = 1e-6
"""Of a plan's benefit and cost. Flows are known only to the gap's square root, if that is more."""


def can_be_valued(problem: Problem, score: Score) -> bool:
    hourly = score.hourly
    return problem.appraisal is not None and math.isfinite(hourly.loading + hourly.gain)


def value_of(stage: Stage, score: Score) -> float:
    """Its part of the net present value, but for what the existing sites bring to every plan."""
    share = stage.weight if stage.span else 1.0
    return -share * net_benefit.OBJECTIVE.value(stage, score.plan, score.hourly)


def worth_of(problem: Problem, score: Score, standing: Score) -> Worth | None:
    """Beyond the `standing` sites. None without prices, or if the trips do not fit."""
    if problem.appraisal is None or math.isinf(score.loading):
        return None
    if not (any(problem.existing_plan) and any(score.plan)):
        return appraise(problem, score.plan, score.hourly)
    if math.isinf(standing.loading):
        return None
    return appraise(problem, score.plan, score.hourly, standing.hourly)


def as_reported(evaluated: Scores, plan: Plan, stop: Stop) -> Score:
    """Of tied equilibria, with the one that `evaluate` gives. A region has no time for that."""
    stop.check()
    if evaluated.problem.instance.is_region:
        return evaluated.score(plan, stop)
    evaluated.report(plan, stop)
    if evaluated.scores[plan].gap > evaluated.accuracy.gap:
        stop.check()
    return evaluated.scores[plan]


def least_difference(stage: Stage, own: Score) -> float:
    """Between present values that are told apart."""
    assert stage.problem.appraisal is not None
    size = abs(value_of(stage, own)) + own.cost * stage.problem.appraisal.cost_unit
    return size * max(LEAST_DIFFERENCE, math.sqrt(own.gap))


def worthier(
    evaluated: Scores, planned: Planned, tried: Iterable[Score], space: PlanSpace, stop: Stop
) -> Worthier | None:
    """The plan that is worth most, if that is not the chosen one. Allowed plans come first.

    The chosen plan without each of its sites was tried too. Building nothing is no rival: the
    verdict says so if that is better.
    """
    stage, own, problem = planned.stage, planned.score, planned.stage.problem
    if own is None or not can_be_valued(problem, own):
        return None
    standing, bar = problem.existing_plan, value_of(stage, own) + least_difference(stage, own)
    better = [
        score
        for score in {s.plan: s for s in (*tried, *(s for _, s in planned.without))}.values()
        if score.plan not in (own.plan, standing)
        and all(level >= least for level, least in zip(score.plan, standing, strict=True))
        and can_be_valued(problem, score)
        and value_of(stage, score) > bar
    ]
    is_allowed = space.allowed([score.plan for score in better])
    better = [score for score, ok in zip(better, is_allowed, strict=True) if ok] or better
    if not better:
        return None
    best = _most_valuable(stage, better, evaluated, stop, least_difference(stage, own))
    if not can_be_valued(problem, best) or value_of(stage, best) <= bar:
        return None
    more = value_of(stage, best) - value_of(stage, own)
    return Worthier((best,), more, bool(is_allowed.any()))


def _most_valuable(
    stage: Stage, scores: list[Score], evaluated: Scores, stop: Stop, tie: float
) -> Score:
    def first(among: list[Score]) -> Score:
        most = max(value_of(stage, score) for score in among)
        tied = (score for score in among if value_of(stage, score) >= most - tie)
        return min(tied, key=lambda score: (score.cost, score.plan))

    leaders = [first(scores)]
    if stage.problem.instance.is_region:
        return leaders[0]
    least = value_of(stage, leaders[0]) - CLOSE * abs(value_of(stage, leaders[0]))
    close = [score for score in scores if value_of(stage, score) >= least]
    while len(leaders) < min(MOST_SOLVED_AGAIN, len(close)):
        leaders.append(first([score for score in close if score not in leaders]))
    others = Scores(stage, evaluated.evaluator)  # These solves are no part of the search.
    with contextlib.suppress(Stopped):
        for number, score in enumerate(leaders):
            leaders[number] = as_reported(others, score.plan, stop)
    return first(leaders)
