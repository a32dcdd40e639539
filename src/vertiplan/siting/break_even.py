"""The fare at which the operator of a plan neither makes nor loses money."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from vertiplan.basics.control import Stop, Stopped, progress
from vertiplan.model.cases.slices import only_stage
from vertiplan.model.measures import Measures
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.evaluation.evaluator import Evaluator
from vertiplan.siting.evaluation.scores import Scores
from vertiplan.siting.worth import as_reported, worth_of

PRECISION = 2e-4
"""Of the fare: a cent in 50. Each halving of it takes about one more equilibrium."""


def break_even_fare(
    problem: Problem, plan: Plan, low: float, high: float, evaluator: Evaluator, stop: Stop
) -> tuple[float, Measures] | None:
    """The `fare_scale` between these two, and the measures there.

    None if time runs out, or if the plan's profit has the same sign at both.
    """
    from scipy.optimize import brentq

    @cache
    def at(scale: float) -> tuple[float, Measures]:
        progress("Finding the fare that breaks even")
        stop.check()
        scaled = replace(problem, fare_scale=scale)
        evaluated = Scores(only_stage(scaled), evaluator, stop, has_finalists=False)
        own, standing = (as_reported(evaluated, p, stop) for p in (plan, problem.existing_plan))
        if (worth := worth_of(scaled, own, standing)) is None:
            raise Stopped
        return worth.annual_profit, own.hourly

    try:
        if at(low)[0] * at(high)[0] > 0:
            return None
        scale = float(brentq(lambda s: at(s)[0], low, high, xtol=1e-9, rtol=PRECISION))
        return scale, at(scale)[1]
    except Stopped:
        return None
