"""A plan and its rivals under changes to the forecast, and to the prices."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from vertiplan.basics.control import Stop, Stopped, progress
from vertiplan.basics.errors import some
from vertiplan.model.air import Air
from vertiplan.model.cases.slices import only_stage
from vertiplan.model.objectives.score import Score, weighs_risk
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.budgets import best_plan
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.ranking import rank
from vertiplan.siting.evaluation.scores import Scores
from vertiplan.siting.given_plan import outcome_of
from vertiplan.siting.outcome import Outcome, Trial
from vertiplan.siting.timetable import finishing_time
from vertiplan.siting.worth import as_reported, worth_of

DEMAND_CHANGES = (-0.2, -0.1, 0.1, 0.2)
VALUE_CHANGES = (-0.25, 0.25)
SLOWER = 0.2
DEARER = 0.5
DEARER_MIN = 5
"""Where flying is free, it gets a fare that is worth this many minutes."""
SITE_COST_CHANGES = (-0.25, 0.5)
"""Building overruns its budget more often, and by more, than it comes in under."""
FLIGHT_COST_CHANGES = (-0.25, 0.25)
RATE_CHANGES = (-0.02, 0.03)
"""From the default, these give 2% and 7%: the range that appraisal guidance has used."""
SEARCH_SHARE = 0.4
"""Of a time limit, for finding the best plan and its rivals. The tests take the rest."""


class Change(NamedTuple):
    name: str
    factor: str
    """What it changes. Tests of one factor share a bar of the tornado chart."""
    problem: Problem
    lost_site: int | None = None
    is_of_prices: bool = False


def stress(problem: Problem, plan: Plan | None, evaluator: Evaluator, stop: Stop) -> Outcome:
    """Without a plan, of the best one. The rivals are the best other plans for the forecast."""
    outcome = best_plan(problem, problem.budget, evaluator, stop.share(SEARCH_SHARE))
    leaders = [outcome.stages[0].plan, *(score.plan for score in outcome.runners_up)]
    finishing = finishing_time(stop)
    if plan is not None and plan != leaders[0]:
        tried = [*filter(None, [outcome.stages[0].score]), *outcome.runners_up]
        tried += outcome.worthier.scores if outcome.worthier else ()
        evaluated = Scores(only_stage(problem), evaluator)
        outcome = outcome_of(evaluated, plan, stop=finishing, tried=tried)
    plan = outcome.stages[0].plan
    plans = [plan, *[other for other in leaders if other != plan][: evaluator.settings.top]]
    trials: list[Trial] = []
    # Prices need no new equilibrium, so they go first.
    changes = [
        Change("As forecast", "", problem),
        *_of_prices(problem),
        *_of_traffic(problem, plan),
    ]
    try:
        for change in changes:
            progress("Stressing the plan", len(trials), len(changes))
            trials.append(_trial(change, plans, evaluator, finishing))
    except Stopped:
        untried = [change.name for change in changes[len(trials) :]]
        late = f"Time ran out, so {len(untried)} tests were not made: {some(untried, 3)}."
        search = outcome.search and replace(outcome.search, stopped=stop.reason)
        outcome = replace(outcome, warnings=(*outcome.warnings, late), search=search)
    return replace(outcome, trials=tuple(sorted(trials, key=lambda trial: trial.is_of_prices)))


def _of_traffic(problem: Problem, plan: Plan) -> Iterator[Change]:
    for change in DEMAND_CHANGES:
        scale = problem.demand_scale * (1 + change)
        yield Change(f"Demand {change:+.0%}", "Demand", replace(problem, demand_scale=scale))
    if isinstance(air := problem.air, Air):
        slower = replace(problem, air=replace(air, speed_kmh=air.speed_kmh * (1 - SLOWER)))
        yield Change(f"Flights {SLOWER:.0%} slower", "Flights", slower)
        if problem.flights.fare.any():
            dearer = replace(problem, fare_scale=problem.fare_scale * (1 + DEARER))
            yield Change(f"Fares +{DEARER:.0%}", "Fares", dearer)
        else:
            averse = [replace(c, penalty_min=c.penalty_min + DEARER_MIN) for c in problem.classes]
            dearer = replace(problem, travellers=averse, value_of_time_scale=1)
            yield Change(f"A fare worth {DEARER_MIN} min", "A fare", dearer)
    if _has_classes_that_pay(problem):
        yield from _of_values_of_time(problem, is_of_prices=False)
    for number, (site, level) in enumerate(zip(problem.sites, plan, strict=True)):
        if level:
            yield Change(name := f"Without {site.name}", name, problem, number)


def _of_prices(problem: Problem) -> Iterator[Change]:
    if (prices := problem.appraisal) is None:
        return

    def priced(factor: str, how: str, **keys: float) -> Change:
        changed = replace(problem, appraisal=replace(prices, **keys))  # type: ignore[arg-type]
        return Change(f"{factor} {how}", factor, changed, is_of_prices=True)

    for change in SITE_COST_CHANGES:
        unit = prices.cost_unit * (1 + change)
        yield priced("Cost of the sites", f"{change:+.0%}", cost_unit=unit)
    for change in (
        FLIGHT_COST_CHANGES if prices.cost_per_flight or prices.cost_per_flight_km else ()
    ):
        yield priced(
            "Cost of flying",
            f"{change:+.0%}",
            cost_per_flight=prices.cost_per_flight * (1 + change),
            cost_per_flight_km=prices.cost_per_flight_km * (1 + change),
        )
    for change in RATE_CHANGES:
        rate = min(max(round(prices.discount_rate + change, 12), 0), 1)
        if rate != prices.discount_rate:
            yield priced("Discount rate", f"{100 * rate:g}%", discount_rate=rate)
    if not _has_classes_that_pay(problem):
        # The other tests of the values of time are then not made, and money still hangs on them.
        yield from _of_values_of_time(problem, is_of_prices=True)


def _has_classes_that_pay(problem: Problem) -> bool:
    return bool(problem.travellers and problem.flights.fare.any())


def _of_values_of_time(problem: Problem, *, is_of_prices: bool) -> Iterator[Change]:
    factor = "Values of time"
    for change in VALUE_CHANGES:
        changed = replace(problem, value_of_time_scale=problem.value_of_time_scale * (1 + change))
        yield Change(f"{factor} {change:+.0%}", factor, changed, is_of_prices=is_of_prices)


def _trial(change: Change, plans: Sequence[Plan], evaluator: Evaluator, stop: Stop) -> Trial:
    stop.check()
    problem, lost = change.problem, change.lost_site
    evaluated = Scores(only_stage(problem), evaluator, stop, has_finalists=False)
    if weighs_risk(evaluated.stage) and not all(evaluated.baselines):  # It has nothing to judge.
        plain = replace(problem, risk="expected", risk_level=None)
        return _trial(change._replace(problem=plain), plans, evaluator, stop)

    def score(plan: Plan, in_money: bool = False) -> Score:
        """A lost site is lost to the rivals too, and has still been paid for."""
        left = tuple(0 if site == lost else level for site, level in enumerate(plan))
        found = as_reported(evaluated, left, stop) if in_money else evaluated.score(left, stop)
        return evaluated.judge(plan, found.by_slice)

    own, standing = (score(p, bool(problem.appraisal)) for p in (plans[0], problem.existing_plan))
    worth, rivals = worth_of(problem, own, standing), list(map(score, plans[1:]))
    if own.plan == standing.plan:  # Nothing is added: test it all.
        standing = score(evaluated.nothing)
    accuracy = evaluated.accuracy
    rival = next(iter(rank(rivals, 1, accuracy)), None)
    margin = accuracy.tolerance * accuracy.size(own.objective)
    holds = math.isfinite(own.objective) and (
        rival is None
        or own.objective + margin < rival.objective
        or (own.objective <= rival.objective + margin and own.expected <= rival.expected + margin)
    )
    return Trial(
        change.name,
        lost,
        own,
        baseline=evaluated.stage.mean(evaluated.baseline_loadings),
        benefit=standing.expected - own.expected + problem.cost_weight * own.cost,
        rival=rival,
        holds=holds,
        gap=max(accuracy.screening_gap, evaluated.baseline_gap),
        factor=change.factor,
        is_of_prices=change.is_of_prices,
        worth=worth,
    )
