"""A plan and its rivals under changes to the forecast."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from vertiplan.basics.control import NEVER, Stop, Stopped, progress
from vertiplan.basics.errors import InfeasibleError, InputError, some
from vertiplan.impacts.appraisal import Measures, merit
from vertiplan.model.air import Air
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.budgets import best_plans
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.plan_scores import ERROR_PER_GAP, PlanScores, Score
from vertiplan.siting.outcome import Outcome, Stopping, Trial
from vertiplan.siting.plan_outcome import evaluate
from vertiplan.siting.timetable import finishing_time

DEMAND_CHANGES = (-0.2, -0.1, 0.1, 0.2)
VALUE_CHANGES = (-0.25, 0.25)
SLOWER = 0.2
DEARER = 0.5
DEARER_MIN = 5
"""Where flying is free, it gets a fare that is worth this many minutes."""
SEARCH_SHARE = 0.4
"""Of a time limit, for finding the best plan and its rivals. The tests take the rest."""
TRIAL_GAP = 1e-7
"""Under BPR: fine enough to tell a plan from rivals that differ from it in one site."""


def stress(problem: Problem, plan: Plan | None, evaluator: Evaluator, stop: Stop) -> Outcome:
    """Without a plan, of the best one. The rivals are the best other plans for the forecast."""
    (best,) = best_plans(
        problem, [problem.budget], evaluator, stop.share(SEARCH_SHARE), compare=False
    )
    if isinstance(best, InfeasibleError):
        raise best
    outcome, finishing = best, finishing_time(stop)
    if plan is not None and plan != best.plan:
        evaluated = PlanScores(problem, evaluator)
        evaluated.report(
            plan, finishing if problem.instance.has_curves and best.baseline else NEVER
        )
        outcome = evaluate(evaluated, plan, stop=finishing)
    others = [score.plan for score in (best.score, *best.runners_up) if score.plan != outcome.plan]
    plans = [outcome.plan, *others[: evaluator.settings.top]]
    trials: list[Trial] = []
    changes = list(_changes(problem, outcome.plan))
    try:
        for name, changed, lost in changes:
            progress("Stressing the plan", len(trials), len(changes))
            trials.append(_trial(name, PlanScores(changed, evaluator), plans, lost, finishing))
    except Stopped:
        untried = [name for name, *_ in changes[len(trials) :]]
        late = f"Time ran out, so {len(untried)} tests were not made: {some(untried, 3)}."
        stopped: Stopping = "interrupted" if stop.interrupted else "time_limit"
        search = outcome.search and replace(outcome.search, stopped=stopped)
        outcome = replace(outcome, warnings=(*outcome.warnings, late), search=search)
    return replace(outcome, trials=tuple(trials))


def _changes(problem: Problem, plan: Plan) -> Iterator[tuple[str, Problem, int | None]]:
    yield "As forecast", problem, None
    for change in DEMAND_CHANGES:
        scale = problem.demand_scale * (1 + change)
        yield f"Demand {change:+.0%}", replace(problem, demand_scale=scale), None
    if isinstance(air := problem.air, Air):
        slower = replace(air, speed_kmh=air.speed_kmh * (1 - SLOWER))
        yield f"Flights {SLOWER:.0%} slower", replace(problem, air=slower), None
        if problem.flights.fare.any():
            dearer = replace(problem, fare_scale=problem.fare_scale * (1 + DEARER))
            yield f"Fares +{DEARER:.0%}", dearer, None
        else:
            averse = [replace(c, penalty_min=c.penalty_min + DEARER_MIN) for c in problem.classes]
            dearer = replace(problem, travellers=averse, value_of_time_scale=1)
            yield f"A fare worth {DEARER_MIN} min", dearer, None
    for change in VALUE_CHANGES if problem.travellers and problem.flights.fare.any() else ():
        scale = problem.value_of_time_scale * (1 + change)
        yield f"Values of time {change:+.0%}", replace(problem, value_of_time_scale=scale), None
    for number, (site, level) in enumerate(zip(problem.sites, plan, strict=True)):
        if level:
            yield f"Without {site.name}", problem, number


def _trial(
    name: str, evaluated: PlanScores, plans: Sequence[Plan], lost: int | None, stop: Stop
) -> Trial:
    gap = max(evaluated.gap, TRIAL_GAP)

    def score(plan: Plan) -> Score:
        """A lost site is lost to the rivals too, and has still been paid for."""
        left = evaluated.score(
            tuple(0 if i == lost else level for i, level in enumerate(plan)), stop, gap
        )
        cost = evaluated.problem.cost(plan)
        sunk = evaluated.problem.cost_weight * (cost - left.cost)
        if not evaluated.by_loading:  # Without traffic, a plan's merit is minus its costs.
            paid, kept = (merit(evaluated.problem, p, Measures()) for p in (plan, left.plan))
            sunk = kept - paid
        return left._replace(
            plan=plan, cost=cost, objective=left.objective + sunk, expected=left.expected + sunk
        )

    try:
        own, *rivals = map(score, plans)
    except InputError:  # No baseline, so the risk measure has nothing to judge.
        return _trial(
            name,
            PlanScores(
                replace(evaluated.problem, risk="expected", risk_level=None), evaluated.evaluator
            ),
            plans,
            lost,
            stop,
        )
    baseline = evaluated.score((0,) * len(own.plan), stop, gap).loading
    rival = next(iter(evaluated.rank(rivals, 1)), None)
    tolerance = max(
        evaluated.tolerance, ERROR_PER_GAP * gap * evaluated.problem.instance.has_curves
    )
    margin = tolerance * evaluated.size(own.objective)
    holds = math.isfinite(own.objective) and (
        rival is None
        or own.objective + margin < rival.objective
        or (own.objective <= rival.objective + margin and own.expected <= rival.expected + margin)
    )
    return Trial(name, own, baseline, rival, holds)
