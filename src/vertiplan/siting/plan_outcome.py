"""A plan's outcome from a ledger, or the reason why it has none."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vertiplan.basics.control import progress
from vertiplan.basics.errors import InfeasibleError
from vertiplan.basics.values import Bools
from vertiplan.model.problem import Problem
from vertiplan.model.sites import Plan
from vertiplan.siting.diagnosis.infeasible import demand_error
from vertiplan.siting.diagnosis.unused_flights import why_nobody_flies
from vertiplan.siting.evaluation.plan_scores import Ledger
from vertiplan.siting.outcome import Outcome, compose
from vertiplan.siting.plan_space import PlanSpace


def outcome_of(ledger: Ledger, plan: Plan) -> Outcome | None:
    progress("Finding the equilibrium")
    equilibria = [found for found in ledger.report(plan) if found is not None]
    if len(equilibria) < len(ledger.problem.cases):
        return None
    baselines = ledger.report((0,) * len(plan))
    reached = max(ledger.gap, *(found.gap for found in (*equilibria, *baselines) if found))
    outcome = compose(ledger.problem, plan, equilibria, baselines, reached)
    if reached > ledger.gap:
        late = f"Time ran out at a gap of {reached:g}, short of {ledger.gap:g}: figures are rough."
        return replace(outcome, warnings=(late,))
    return outcome


def evaluate(ledger: Ledger, plan: Plan) -> Outcome:
    """The outcome of a plan that was given, not searched for."""
    if (outcome := outcome_of(ledger, plan)) is None:
        raise misfit_error(ledger, plan, searched=False)
    if not any(plan):
        return outcome
    broken = PlanSpace(ledger.problem, ledger.problem.budget).broken(plan)
    warnings = [f"The plan breaks {label}." for label in broken]
    return replace(
        outcome,
        budget=ledger.problem.budget,
        warnings=(*outcome.warnings, *warnings, *nobody_flies(outcome, np.array(plan) > 0)),
    )


def misfit_error(ledger: Ledger, plan: Plan, searched: bool) -> InfeasibleError:
    """For the first condition under which `plan` does not carry the trips."""
    found = zip(ledger.problem.cases, ledger.report(plan), strict=True)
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
    if not sites.size or any(
        case.equilibrium.flow[len(case.problem.network) :].sum() > 1e-9 for case in cases
    ):
        return ()
    likeliest = cases[int(np.argmax(outcome.problem.probabilities))]
    why = why_nobody_flies(likeliest.problem, likeliest.equilibrium.time, sites, could_pair)
    return (f"Nobody flies: {why}",)
