"""From a search's outcome to a result. Under conditions, its figures are expected values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.control import progress
from vertiplan.equilibrium.certificate import Certificate, certify
from vertiplan.impacts.appraisal import Measures, Worth, appraise
from vertiplan.impacts.count_fit import CountFit
from vertiplan.impacts.journeys import Journeys
from vertiplan.model.equilibrium import Equilibrium
from vertiplan.model.problem import Problem
from vertiplan.outputs.result.blending import blend, blend_records
from vertiplan.outputs.result.comparisons import comparisons, named
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.effects import FIGURES, catchments, effects
from vertiplan.outputs.result.provenance import provenance
from vertiplan.outputs.result.records import Comparison, Loadings, Trips
from vertiplan.outputs.result.result import Result
from vertiplan.outputs.result.tables import loading_change
from vertiplan.outputs.text.assumptions import assumptions
from vertiplan.outputs.text.cautions import cautions, exactly_full_warning
from vertiplan.siting.diagnosis.connections import connection_warnings
from vertiplan.siting.evaluation.risk import expected
from vertiplan.siting.outcome import Outcome


def assemble(outcome: Outcome) -> Result:
    problem, whole = outcome.problem, outcome.whole or outcome.problem
    phases = [
        replace(assemble(phase), weight=weight)
        for phase, weight in zip(outcome.phases, whole.phase_weights, strict=False)
    ]
    if phases:
        conditions, details = phases[-1].conditions, phases[-1]._details
        figures = {key: getattr(phases[-1], key) for key in FIGURES}
        certificate = _weakest([phase.certificate for phase in phases])
    elif outcome.cases:
        parts = zip(outcome.cases, problem.probabilities, strict=True)
        conditions = tuple(replace(assemble(case), probability=p) for case, p in parts)
        tables = blend([case._details.tables for case in conditions], problem.probabilities)
        details = Details(tables, shapes=conditions[0]._details.shapes)
        figures = {
            key: blend_records([getattr(case, key) for case in conditions], problem.probabilities)
            for key in FIGURES
        }
        certificate = _weakest([case.certificate for case in conditions])
    else:
        progress("Checking the equilibrium")
        conditions, (details, figures) = (), effects(outcome)
        certificate = certificate_of(outcome.equilibrium, outcome.gap)
    warnings = [*(problem.source.warnings if problem.source else ()), *outcome.warnings]
    warnings += connection_warnings(problem, (outcome.baseline or outcome.equilibrium))
    if not certificate.passed:
        warnings.append("The equilibrium failed its certificate. Do not rely on this result.")
    proven, pairs, own = (
        outcome.proven and certificate.passed,
        details.tables["pairs"],
        comparison(outcome),
    )
    within = [case.trips_within_zones for case in problem.cases]
    result = Result(
        **vars(own),
        name=whole.name,
        model=problem.traffic.model,
        gap=outcome.gap if problem.instance.has_curves else None,
        coordinate_unit=problem.network.coordinates.unit if problem.network.coordinates else None,
        baseline=_loadings(problem, _baselines(outcome)) if _baselines(outcome) else None,
        trips=Trips(
            total=float(pairs["trips"].sum()),
            flying=float((pairs["trips"] * pairs["share_flying"]).sum()),
            within_zones=expected(problem, within),
        ),
        **figures,
        objective_name=problem.objective,
        fare_scale=problem.fare_scale,
        appraisal=_appraisal(outcome, figures),
        counts=phases[0].counts if phases else _count_fit(details),
        catchments=catchments(details.tables),
        credits=problem.source.credits if problem.source else (),
        basemap=problem.source.basemap if problem.source else None,
        certificate=certificate,
        status=None if outcome.search is None else "optimal" if proven else "feasible",
        budget=outcome.budget,
        lower_bound=outcome.lower_bound,
        **_gaps(outcome),
        search=outcome.search,
        knapsack=None if outcome.knapsack is None else comparison(outcome.knapsack),
        conditions=conditions,
        phases=tuple(phases),
        **comparisons(outcome),
        warnings=tuple(warnings),
        assumptions=tuple(assumptions(whole)),
        provenance=provenance(whole),
        _scenario=Path(whole.source.path) if whole.source else None,
        _details=details,
    )
    fragile = exactly_full_warning(result)
    return replace(
        result, cautions=(*fragile, *cautions(result, whole)), warnings=(*result.warnings, *fragile)
    )


def _appraisal(outcome: Outcome, figures: dict[str, Any]) -> Worth | None:
    problem, existing = outcome.problem, outcome.existing
    is_new = any(outcome.plan) and any(problem.existing_plan)
    if problem.appraisal is None or (is_new and existing is None):
        return None
    hourly = Measures.of(figures["travellers"], figures["flights"], problem.occupancy)
    return appraise(problem, outcome.plan, hourly, existing.measures if existing else None)


def _count_fit(details: Details) -> CountFit | None:
    table = details.tables.get("count_comparison")
    return None if table is None else CountFit.of(table["flow"], table["count"])


def certificate_of(equilibrium: Equilibrium, gap: float) -> Certificate:
    return (
        certify(equilibrium, max(gap, 1e-11))
        if equilibrium.instance.has_curves
        else certify(equilibrium)
    )


def _weakest(certificates: Sequence[Certificate]) -> Certificate:
    passed, *residuals = zip(*map(astuple, certificates), strict=True)
    return Certificate(all(passed), *map(max, residuals))


def _baselines(outcome: Outcome) -> list[Equilibrium]:
    """By condition, or none at all if some condition has none."""
    cases = outcome.cases or (outcome,)
    found = [case.baseline for case in cases if case.baseline is not None]
    return found if len(found) == len(cases) else []


def _gaps(outcome: Outcome) -> dict[str, Any]:
    if outcome.lower_bound is None:
        return {}
    objective, before = outcome.score.objective, 0.0
    weights = outcome.whole.phase_weights if outcome.whole else (1.0,)
    for phase, weight in zip(outcome.phases or (outcome,), weights, strict=True):
        baselines = _baselines(phase)
        before += weight * (_loadings(phase.problem, baselines).loading if baselines else -math.inf)
    return optimality_gaps(objective, outcome.lower_bound, before)


def optimality_gaps(objective: float, lower_bound: float, baseline: float) -> dict[str, Any]:
    gap, saving = objective - lower_bound, baseline - objective
    return {
        "optimality_gap": gap / objective if gap and objective else 0.0,
        "optimality_gap_of_saving": gap / saving if saving > 0 else None if gap else 0.0,
    }


def comparison(outcome: Outcome) -> Comparison:
    problem, baselines = outcome.problem, _baselines(outcome)
    states = [case.equilibrium for case in outcome.cases or (outcome,)]
    now = _loadings(problem, states)
    changes: dict[str, Any] = dict.fromkeys(["saving", "ground_saving", "links_fell", "links_rose"])
    if baselines:
        before, roads = _loadings(problem, baselines), len(problem.network)
        old, new = (
            np.dot(problem.probabilities, [state.link_loading[:roads] for state in side])
            for side in (baselines, states)
        )
        change = loading_change(old, new, outcome.gap if problem.instance.has_curves else 0)
        changes = {
            "saving": before.loading - now.loading,
            "ground_saving": before.ground_loading - now.ground_loading,
            "links_fell": int((change < 0).sum()),
            "links_rose": int((change > 0).sum()),
        }
    return Comparison(
        **vars(now),
        **changes,
        plan=named(problem, outcome.plan),
        cost=outcome.score.cost,
        objective=outcome.score.objective,
    )


def _loadings(problem: Problem, states: Sequence[Equilibrium]) -> Loadings:
    greatest = expected(problem, [state.loading + state.spread for state in states])
    journeys = [Journeys(*both) for both in zip(problem.cases, states, strict=True)]
    return Loadings(
        loading=expected(problem, [state.loading for state in states]),
        loading_max=greatest if math.isfinite(greatest) else None,
        ground_loading=expected(problem, [state.ground_loading for state in states]),
        air_loading=expected(problem, [state.air_loading for state in states]),
        travel_time=expected(problem, [one.ground_time + one.air_time for one in journeys]),
        air_travel_time=expected(problem, [one.air_time for one in journeys]),
        fares=expected(problem, [one.fares for one in journeys]),
    )
