"""The best plan for each of several budgets, from one ledger."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from vertiplan.model.control import NEVER, Stop
from vertiplan.model.errors import InfeasibleError
from vertiplan.model.problem import Problem
from vertiplan.siting.infeasible import conflict_error
from vertiplan.siting.knapsack import knapsack_plan
from vertiplan.siting.ledger import Score
from vertiplan.siting.library import Library
from vertiplan.siting.outcome import Outcome
from vertiplan.siting.outcome_of import outcome_of
from vertiplan.siting.space import PlanSpace
from vertiplan.siting.study import Study, searching


def best_plans(
    problem: Problem, budgets: Sequence[float | None], library: Library, stop: Stop, compare: bool
) -> list[Outcome | InfeasibleError]:
    """With `compare`, each outcome has the knapsack's beside it.

    Budgets must rise, so that a search that is cut short has finished the small ones.
    """
    study = Study(problem, library)
    every = [PlanSpace(problem, budget) for budget in budgets]
    answers: dict[PlanSpace, Outcome | InfeasibleError] = {
        s: e for s in every if (e := conflict_error(s))
    }
    if spaces := [space for space in every if space not in answers]:
        seconds = study.prepare(spaces) * len(spaces) * (1 + compare)
        fair = _FairWeather(study, spaces)
        with searching(stop, seconds) as time:
            found = []
            for done, space in enumerate(spaces):
                fraction = 1 / (len(spaces) - done)
                found.append(
                    (space, fair.plan(space, time, fraction), study.search(space, time, fraction))
                )
            for space, fair_weather, searched in found:
                try:
                    outcome = replace(study.outcome(space, searched), fair_weather=fair_weather)
                except InfeasibleError as error:
                    answers[space] = error
                    continue
                knapsack = outcome_of(study.ledger, knapsack_plan(space)) if compare else None
                answers[space] = replace(outcome, knapsack=knapsack)
    return [answers[space] for space in every]


class _FairWeather:
    """The plan that would be chosen for the same problem without its conditions."""

    def __init__(self, study: Study, spaces: Sequence[PlanSpace]) -> None:
        self._study, self._plain, library = study, None, study.ledger.library
        if study.problem.conditions and library.settings.method != "knapsack":
            plain = Study(replace(study.problem, conditions=()), library)
            with contextlib.suppress(InfeasibleError):
                plain.prepare([PlanSpace(plain.problem, space.budget) for space in spaces])
                self._plain = plain

    def plan(self, space: PlanSpace, stop: Stop, fraction: float) -> tuple[Score, bool] | None:
        """Its score under the conditions, and whether it is proven the best for fair weather."""
        if self._plain is None:
            return None
        own = PlanSpace(self._plain.problem, space.budget)
        searched = self._plain.search(own, stop.share(fraction / (1 + len(space.problem.cases))))
        best = self._plain.ledger.ranked(own, 1)
        return (
            (self._study.ledger.score(best[0].plan, NEVER), searched.verdict.proven)
            if best
            else None
        )
