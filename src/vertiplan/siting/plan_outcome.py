"""A plan's outcome from its equilibria, or the reason why it has none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vertiplan.basics.control import NEVER, Stop, progress
from vertiplan.basics.errors import InfeasibleError
from vertiplan.basics.values import Bools
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.diagnosis.infeasible import demand_error
from vertiplan.siting.diagnosis.unused_flights import why_nobody_flies
from vertiplan.siting.evaluation.plan_scores import PlanScores
from vertiplan.siting.outcome import Outcome, compose
from vertiplan.siting.plan_space import PlanSpace
from vertiplan.siting.review import review


def outcome_of(evaluated: PlanScores, plan: Plan) -> Outcome | None:
    progress("Finding the equilibrium")
    equilibria = [found for found in evaluated.report(plan) if found is not None]
    if len(equilibria) < len(evaluated.problem.cases):
        return None
    baselines = evaluated.report((0,) * len(plan))
    reached = max(evaluated.gap, *(found.gap for found in (*equilibria, *baselines) if found))
    outcome = compose(evaluated.problem, plan, equilibria, baselines, reached)
    if reached > evaluated.gap:
        late = (
            f"Time ran out at a gap of {reached:g}, short of {evaluated.gap:g}: figures are rough."
        )
        return replace(outcome, warnings=(late,))
    return outcome


def evaluate(
    evaluated: PlanScores, plan: Plan, each_site: bool | None = None, stop: Stop = NEVER
) -> Outcome:
    """The outcome of a plan that was given, not searched for."""
    if (outcome := outcome_of(evaluated, plan)) is None:
        raise misfit_error(evaluated, plan, searched=False)
    if not any(plan):
        return outcome
    broken = PlanSpace(evaluated.problem, evaluated.problem.budget).broken(plan)
    warnings = [f"The plan breaks {label}." for label in broken]
    return replace(
        review(outcome, evaluated, stop, each_site=each_site),
        budget=evaluated.problem.budget,
        warnings=(*outcome.warnings, *warnings, *nobody_flies(outcome, np.array(plan) > 0)),
    )


def misfit_error(evaluated: PlanScores, plan: Plan, searched: bool) -> InfeasibleError:
    """For the first condition under which `plan` does not carry the trips."""
    found = zip(evaluated.problem.cases, evaluated.report(plan), strict=True)
    return case_error(next(case for case, one in found if one is None), plan, searched)


def case_error(case: Problem, plan: Plan, searched: bool) -> InfeasibleError:
    error = demand_error(case, plan, searched)
    if case.condition is None:
        return error
    what = "No plan is feasible" if searched else "The plan is not feasible"
    return InfeasibleError(
        f"{what} under the condition '{case.name}'.\n{error}",
        error.details | {"condition": case.name},
    )


def nobody_flies(outcome: Outcome, sites: Bools, could_pair: bool = True) -> tuple[str, ...]:
    """A warning with the reason, if nobody flies under any condition."""
    cases = outcome.cases or (outcome,)
    if (
        (outcome.problem.objective in ("profit", "net_benefit") and not any(outcome.plan))
        or not sites.size
        or any(case.equilibrium.flow[len(case.problem.network) :].sum() > 1e-9 for case in cases)
    ):
        return ()
    likeliest = cases[int(np.argmax(outcome.problem.probabilities))]
    why = why_nobody_flies(likeliest.problem, likeliest.equilibrium.time, sites, could_pair)
    return (f"Nobody flies: {why}",)
