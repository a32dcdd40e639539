"""The outcome of a plan that was given, not searched for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vertiplan.basics.control import NEVER, Stop
from vertiplan.model.cases.slices import Stage
from vertiplan.model.objectives.score import Score
from vertiplan.model.sites import Plan
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.scores import Scores
from vertiplan.siting.outcome import Outcome
from vertiplan.siting.plan_space import PlanSpace
from vertiplan.siting.review import nobody_flies, review
from vertiplan.siting.worth import worthier


def solved_finely_enough(
    stage: Stage, plan: Plan, evaluator: Evaluator, stop: Stop = NEVER, roads_stop: Stop = NEVER
) -> Scores:
    """With the plan reported: at the evaluator's gap, which a region's saving may tighten.

    Raises `Stopped` once `stop` is due. The baseline goes on until `roads_stop` is.
    """
    while True:
        evaluated = Scores(stage, evaluator, roads_stop)
        stop.check()
        evaluated.report(plan, stop, warm=True)
        stop.check()
        if not evaluated.needs_finer_gap(evaluated.scores[plan]):
            return evaluated


def outcome_of(
    evaluated: Scores,
    plan: Plan,
    each_site: bool | None = None,
    stop: Stop = NEVER,
    tried: Sequence[Score] = (),
) -> Outcome:
    """Other plans that were `tried` may be worth more."""
    problem, planned = evaluated.problem, review(evaluated, plan, stop, each_site=each_site)
    outcome = Outcome(problem, (planned,), evaluated.accuracy.gap)
    if not any(plan):
        return outcome
    space = PlanSpace(problem, problem.budget)
    broken = [f"The plan breaks {rule}." for rule in space.broken(plan)]
    warnings = (*broken, *nobody_flies(planned, np.array(plan) > 0))
    better = worthier(evaluated, planned, tried, space, stop)
    return replace(outcome, budget=problem.budget, worthier=better, warnings=warnings)
