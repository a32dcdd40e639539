"""The best plan for each of several budgets or fares. Budgets share their evaluated plans."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from vertiplan.basics.control import Stop, Stopped
from vertiplan.basics.errors import InfeasibleError, InputError
from vertiplan.model.problem import Problem
from vertiplan.siting.diagnosis.infeasible import conflict_error
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.plan_scores import Score
from vertiplan.siting.methods.knapsack import knapsack_plan
from vertiplan.siting.methods.registry import abilities
from vertiplan.siting.outcome import Outcome
from vertiplan.siting.plan_outcome import outcome_of
from vertiplan.siting.plan_space import PlanSpace
from vertiplan.siting.study import Searched, Study
from vertiplan.siting.timetable import finishing_time, searching_time

Answer = Outcome | InfeasibleError


def best_plans(
    problem: Problem,
    budgets: Sequence[float | None],
    evaluator: Evaluator,
    stop: Stop,
    compare: bool,
) -> list[Answer]:
    """With `compare`, each outcome has the knapsack's beside it.

    Budgets must rise, so that a search that is cut short has finished the small ones.
    """
    study = Study(problem, evaluator)
    every = [PlanSpace(problem, budget) for budget in budgets]
    answers: dict[PlanSpace, Answer] = {s: e for s in every if (e := conflict_error(s))}
    if spaces := [space for space in every if space not in answers]:
        seconds = study.prepare(spaces[0], stop)
        fair = _FairWeather(study, spaces[0], stop)
        time = searching_time(
            stop, seconds, len(spaces) * (1 + compare), sum(s.most_open for s in spaces)
        )
        searches, fair_plans = {}, {}
        for done, space in enumerate(spaces):
            fraction = 1 / (len(spaces) - done)
            fair_plans[space] = fair.plan(space, time, fraction)
            searches[space] = study.search(space, time, fraction)

        # All are solved for the report before any is chosen, so no budget loses to a lower one.
        finishing = finishing_time(stop)
        searches = {
            space: study.finish(space, found, finishing) for space, found in searches.items()
        }
        for space in spaces if compare else ():
            with contextlib.suppress(Stopped):
                finishing.check()
                study.evaluated.report(knapsack_plan(space), finishing)
        for space in spaces:
            answers[space] = _answer(
                study, space, searches[space], fair_plans[space], compare, finishing
            )
    return [answers[space] for space in every]


def best_plans_by_fare(
    problem: Problem,
    scales: Sequence[float],
    budget: float | None,
    evaluator: Evaluator,
    stop: Stop,
) -> list[Answer]:
    if not problem.flights.fare.any():
        raise InputError(
            "Flights are free, so there is no fare to scale.",
            "Set fare or fare_per_km under [air].",
        )
    answers: list[Answer] = []
    for scale in scales:
        share = stop.share(1 / (len(scales) - len(answers)))
        scaled = replace(problem, fare_scale=problem.fare_scale * scale)
        answers += best_plans(scaled, [budget], evaluator, share, compare=False)
    return answers


def _answer(
    study: Study,
    space: PlanSpace,
    searched: Searched,
    fair_weather: tuple[Score, bool] | None,
    compare: bool,
    stop: Stop,
) -> Answer:
    try:
        outcome = replace(study.outcome(space, searched, stop), fair_weather=fair_weather)
    except InfeasibleError as error:
        return error
    if not compare:
        return outcome
    if knapsack_plan(space) in study.evaluated.reported:
        return replace(outcome, knapsack=outcome_of(study.evaluated, knapsack_plan(space)))
    late = "Time ran out before the knapsack's plan was evaluated for every budget."
    return replace(outcome, warnings=(*outcome.warnings, late))


class _FairWeather:
    """The plan that would be chosen for the same problem without its conditions."""

    def __init__(self, study: Study, space: PlanSpace, stop: Stop) -> None:
        self._study, self._plain, evaluator = study, None, study.evaluated.evaluator
        if study.problem.conditions and abilities(evaluator.settings.method).looks_at_traffic:
            plain = Study(replace(study.problem, conditions=()), evaluator)
            with contextlib.suppress(InfeasibleError):
                plain.prepare(PlanSpace(plain.problem, space.budget), stop)
                self._plain = plain

    def plan(self, space: PlanSpace, stop: Stop, fraction: float) -> tuple[Score, bool] | None:
        """Its score under the conditions, and whether it is proven the best for fair weather."""
        if self._plain is None:
            return None
        own, plain, evaluated = (
            PlanSpace(self._plain.problem, space.budget),
            self._plain,
            self._study.evaluated,
        )
        searched = plain.search(own, stop.share(fraction / (1 + len(space.problem.cases))))
        with contextlib.suppress(Stopped):
            proven = searched.verdict.proven
            proven &= plain.evaluated.refine(own, 1, finishing_time(stop), thorough=proven)
            for best in plain.evaluated.ranked(own, 1):
                return evaluated.score(best.plan, finishing_time(stop), evaluated.gap), proven
        return None
