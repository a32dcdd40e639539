"""The functions that users call."""

from __future__ import annotations

from collections.abc import Mapping

from vertiplan.model.problem import Problem
from vertiplan.model.values import amount, plain
from vertiplan.outputs.assemble import assemble
from vertiplan.outputs.result import Result
from vertiplan.siting import study


def solve(problem: Problem, *, budget: float | None = None) -> Result:
    """The plan with the least objective. `budget` replaces the problem's own."""
    budget = problem.budget if budget is None else plain(amount("The budget", budget))
    return assemble(study.solve(problem, budget))


def evaluate(problem: Problem, plan: Mapping[str, float] | None = None) -> Result:
    """The equilibrium under a plan, given as site name to capacity. Without one: roads only."""
    return assemble(study.evaluate(problem, problem.plan_from(plan or {})))
