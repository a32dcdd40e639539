"""Runs a search, and turns its best plan into an outcome."""

from __future__ import annotations

import math

from vertiplan.model.control import NEVER, progress
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting import exact
from vertiplan.siting.infeasible import conflict_error, demand_error
from vertiplan.siting.ledger import Ledger
from vertiplan.siting.outcome import Outcome, Search
from vertiplan.siting.space import PlanSpace


def evaluate(problem: Problem, plan: Plan) -> Outcome:
    ledger, space = Ledger(problem), PlanSpace(problem, problem.budget)
    progress("Finding the equilibrium")
    equilibrium = ledger.equilibrium(plan)
    if equilibrium is None:
        raise demand_error(problem, plan, searched=False)
    broken = [f"The plan breaks {label}." for label in space.broken(plan) if any(plan)]
    baseline = ledger.equilibrium(space.empty)
    return Outcome(problem, ledger.scores[plan], equilibrium, baseline, warnings=tuple(broken))


def solve(problem: Problem, budget: float | None) -> Outcome:
    ledger, space = Ledger(problem), PlanSpace(problem, budget)
    if error := conflict_error(space):
        raise error
    baseline = ledger.equilibrium(space.empty)
    if baseline is None and ledger.equilibrium(space.largest) is None:
        raise demand_error(problem, space.largest, searched=True)
    exact.search(space, ledger, NEVER)
    ranking = ledger.ranked(space, 1)
    if not ranking:
        raise demand_error(problem, space.largest, searched=True)
    plan = ranking[0].plan
    equilibrium, scores = ledger.equilibrium(plan), ledger.within(space)
    assert equilibrium is not None
    search = Search(
        "exact",
        f"All {len(scores):,} allowed plans were settled.",
        len(scores),
        len(scores),
        sum(math.isinf(score.objective) for score in scores),
    )
    score = ledger.scores[plan]
    return Outcome(problem, score, equilibrium, baseline, budget, search, True, score.objective)
