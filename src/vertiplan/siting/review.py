"""The questions that a chosen plan raises: what is new in it, and what it hangs on."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vertiplan.basics.control import NEVER, Stop, Stopped, progress
from vertiplan.impacts.appraisal import Measures
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.evaluation.plan_scores import PlanScores, Score, measures_of
from vertiplan.siting.evaluation.risk import expected
from vertiplan.siting.evaluation.solve_cache import seconds_per_plan
from vertiplan.siting.outcome import Existing, Outcome


@dataclass(frozen=True)
class ReviewParams:
    quick_seconds: float = 0.15
    """If leaving out each site in turn should take no longer, it is always done, and finely."""
    gap_per_saving: float = 1e-3
    roughest_gap: float = 2e-5
    """Else the gap is this share of the saving, and at most this."""
    fragile: float = 0.25
    """A saving hangs on being exactly full if a few more trips could take this share of it."""
    nearly_tied: float = 0.01
    rivals_tried: int = 4
    """Of the plans within this share of the saving, the roomiest few are tried instead."""


PARAMS = ReviewParams()


def review(
    outcome: Outcome,
    evaluated: PlanScores,
    stop: Stop,
    rivals: Sequence[Score] = (),
    each_site: bool | None = True,
) -> Outcome:
    """`each_site` says whether to solve the plan without each of its sites. None is: if quick."""
    problem, plan = outcome.problem, outcome.plan
    if not any(plan):
        return outcome
    scores = PlanScores(problem, evaluated.evaluator)  # These plans are no part of the search.
    outcome = replace(outcome, existing=_existing(scores, stop))
    with contextlib.suppress(Stopped):
        if hangs_on_being_full(outcome):
            outcome = replace(outcome, roomier=_roomier(outcome, scores, rivals, stop))
    seconds = np.count_nonzero(plan) * sum(seconds_per_plan(c.instance) for c in problem.cases)
    is_quick, gap = seconds <= PARAMS.quick_seconds, scores.gap
    if not is_quick and math.isfinite(saving := _saving(outcome)):
        share = abs(saving) / outcome.score.loading
        gap = max(gap, min(PARAMS.gap_per_saving * share, PARAMS.roughest_gap))
    without: list[tuple[str, Score]] = []
    with contextlib.suppress(Stopped):
        for number in (
            np.flatnonzero(plan).tolist() if each_site or (is_quick and each_site is None) else ()
        ):
            progress("Finding what each site adds", len(without), sum(map(bool, plan)))
            left = (*plan[:number], 0, *plan[number + 1 :])
            without.append((problem.sites[number].name, scores.score(left, stop, gap)))
    return replace(outcome, without=tuple(without))


def _existing(scores: PlanScores, stop: Stop) -> Existing | None:
    problem, plan = scores.problem, scores.problem.existing_plan
    if not any(plan):
        return None
    found = scores.report(plan, stop if problem.instance.has_curves else NEVER)
    if None in found:
        return None
    by_case = measures_of(problem, found, scores.report((0,) * len(plan)))
    means = np.dot(problem.probabilities, by_case).tolist()
    return Existing(scores.scores[plan].loading, Measures(*means))


def _saving(outcome: Outcome) -> float:
    before = [
        math.inf if c.baseline is None else c.baseline.loading for c in outcome.cases or (outcome,)
    ]
    return expected(outcome.problem, before) - outcome.score.loading


def _spread(problem: Problem, equilibria: Sequence[Equilibrium | None]) -> float:
    return expected(problem, [math.inf if one is None else one.spread for one in equilibria])


def hangs_on_being_full(outcome: Outcome) -> bool:
    """The reported equilibrium has the shortest queues. With one more trip it has the longest."""
    spread = _spread(outcome.problem, [c.equilibrium for c in outcome.cases or (outcome,)])
    saving = _saving(outcome)
    return 1e-6 * outcome.score.loading < saving < math.inf and spread > PARAMS.fragile * saving


def _roomier(
    outcome: Outcome, scores: PlanScores, rivals: Sequence[Score], stop: Stop
) -> Score | None:
    problem, saving = outcome.problem, _saving(outcome)
    most = outcome.score.loading + PARAMS.nearly_tied * saving
    tied = [s for s in rivals if s.plan != outcome.plan and s.loading <= most]
    nearest = [s for s in tied if _only_grows(outcome.plan, s.plan)] or tied
    roomiest = sorted(nearest, key=lambda s: (-problem.site_capacity(s.plan).sum(), s.plan))
    for rival in roomiest[: PARAMS.rivals_tried]:
        stop.check()
        if _spread(problem, scores.report(rival.plan, stop)) <= PARAMS.fragile * saving:
            return scores.scores[rival.plan]
    return None


def _only_grows(plan: Plan, other: Plan) -> bool:
    """Whether the other plan has the same sites, and none smaller."""
    return all(b >= a and bool(a) == bool(b) for a, b in zip(plan, other, strict=True))
