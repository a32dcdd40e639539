"""From an outcome to a result. Its figures are means over the periods and the conditions."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from vertiplan.basics.adding import add_up
from vertiplan.basics.control import progress
from vertiplan.basics.values import known
from vertiplan.impacts.count_fit import CountFit
from vertiplan.impacts.journeys import Journeys
from vertiplan.impacts.operations import overfilled_aircraft
from vertiplan.model.appraisal import appraise
from vertiplan.model.cases.case import Case
from vertiplan.model.cases.slices import Stage, case_of
from vertiplan.model.cash_flow import yearly_only
from vertiplan.model.conditions import Condition
from vertiplan.model.measures import Measures
from vertiplan.model.objectives.score import score_of
from vertiplan.model.periods import Period
from vertiplan.model.problem import Problem
from vertiplan.model.switching_values import riders_to_break_even, switching_values
from vertiplan.outputs.result import comparisons, zones
from vertiplan.outputs.result.blending import blend
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.effects import Effects, catchments, effects, loadings
from vertiplan.outputs.result.ledger import ledger_of, over_phases
from vertiplan.outputs.result.over_time import as_a_day, over_the_years
from vertiplan.outputs.result.provenance import provenance
from vertiplan.outputs.result.records import Comparison, Loadings, Trips
from vertiplan.outputs.result.result import Result
from vertiplan.outputs.result.road_changes import road_changes
from vertiplan.outputs.result.tables import Columns, loading_change
from vertiplan.outputs.text.assumptions import assumptions
from vertiplan.outputs.text.cautions import (
    cautions,
    exactly_full_warning,
    rough_figures,
    year_warnings,
)
from vertiplan.outputs.text.left_out import left_out
from vertiplan.siting.diagnosis.connections import connection_warnings
from vertiplan.siting.evaluation.accuracy import saving_error
from vertiplan.siting.outcome import Outcome, Planned, Solved

FAILED = "The equilibrium failed its certificate. Do not rely on this result."


def assemble(outcome: Outcome, existing: Measures | None = None) -> Result:
    """`existing` stands in for the equilibria of the existing sites, where those were not saved."""
    problem, stages = outcome.problem, outcome.stages
    results = [_of_stage(outcome, planned, existing) for planned in stages]
    weights, result = [planned.stage.weight for planned in stages], results[-1]
    if problem.phases:
        result = replace(
            result,
            name=problem.name,
            phases=tuple(
                as_a_phase(result, planned.stage)
                for result, planned in zip(results, stages, strict=True)
            ),
            objective=math.fsum(w * r.objective for w, r in zip(weights, results, strict=True)),
            certificate=add_up([phase.certificate for phase in results], weights),
            counts=results[0].counts,
            provenance=provenance(problem, problem._case, stages[-1].stage),
            **over_the_years(problem, results),
        )
        if not result.certificate.passed and FAILED not in result.warnings:
            result = replace(result, warnings=(*result.warnings, FAILED))
    proven = outcome.proven and result.certificate.passed and outcome.gap <= outcome.asked_gap
    knapsack = None
    if outcome.knapsack and outcome.knapsack.score:
        knapsack = _compared(outcome.knapsack, outcome.knapsack.score.objective, outcome.gap)
    return replace(
        result,
        status=None if outcome.search is None else "optimal" if proven else "feasible",
        search=outcome.search,
        budget=outcome.budget,
        **_bound(outcome, result.objective),
        **comparisons.with_other_plans(outcome, result.appraisal),
        knapsack=knapsack,
        warnings=(*result.warnings, *outcome.warnings),
    )


def as_a_phase(result: Result, stage: Stage) -> Result:
    result = replace(result, weight=stage.weight, budget=stage.budget)
    if stage.span is None:
        return result
    return replace(
        result,
        year=stage.span.built,
        appraisal=yearly_only(result.appraisal),
        ledger=result.ledger and over_phases([result.ledger], None, None),
        switching_values=None,
    )


def _of_stage(outcome: Outcome, planned: Planned, existing: Measures | None) -> Result:
    progress("Checking the equilibrium")
    result = _Parts(outcome, planned, existing).whole()
    result = replace(result, **comparisons.of_the_plan(outcome, planned))
    fragile = exactly_full_warning(result)
    return replace(
        result, cautions=(*fragile, *result.cautions), warnings=(*result.warnings, *fragile)
    )


class _Parts:
    """A stage's result, with one within it for each period and each condition.

    Only those of a single slice have routes. With both kinds, these are each period's conditions.
    """

    def __init__(self, outcome: Outcome, planned: Planned, existing: Measures | None) -> None:
        self._outcome, self._planned, self._existing = outcome, planned, existing
        self._problem = problem = outcome.problem
        self._effects = {
            one: effects(problem, planned.plan, one, solved, outcome.gap)
            for one, solved in planned.solved.items()
        }

    def whole(self) -> Result:
        problem, stage = self._problem, self._planned.stage
        if not (problem.conditions or problem.periods):
            return self._of(stage)
        return replace(
            self._day(stage, None),
            conditions=self._conditions(stage, is_a_day=bool(problem.periods)),
            periods=tuple(map(self._period, problem.periods)),
        )

    def _day(self, stage: Stage, condition: Condition | None) -> Result:
        result = self._of(stage, case_of(self._problem, condition, stage.growth))
        parts = [self._effects[one] for one in stage.slices]
        return as_a_day(result, stage, parts) if self._problem.periods else result

    def _conditions(self, stage: Stage, *, is_a_day: bool) -> tuple[Result, ...]:
        results = []
        for condition in self._problem.conditions:
            own = stage.under(condition)
            result = self._day(own, condition) if is_a_day else self._of(own)
            results.append(replace(result, probability=own.slices[0].probability))
        return tuple(results)

    def _period(self, period: Period) -> Result:
        """It has no appraisal, since no year is made of one period."""
        stage = self._planned.stage.under(period)
        conditions = map(_unappraised, self._conditions(stage, is_a_day=False))
        problem = self._problem
        case = case_of(problem, None, stage.growth, period) if problem.conditions else None
        result = _unappraised(self._of(stage, case))
        return replace(result, hours=period.hours, conditions=tuple(conditions))

    def _of(self, stage: Stage, case: Case | None = None) -> Result:
        """Of a single slice, unless there is a `case` to stand for them all."""
        planned, existing = self._planned, self._existing
        if stage is not planned.stage:
            solved = {one: planned.solved[one] for one in stage.slices}
            planned, existing = Planned(stage, planned.plan, solved), None
        found, details = zip(*(self._effects[one] for one in stage.slices), strict=True)
        own = details[0]
        if case is not None:
            own = Details(
                blend([part.tables for part in details], stage.weights), shapes=own.shapes
            )
        return _result(self._outcome, planned, case or stage.cases[0], [*found], own, existing)


def _unappraised(result: Result) -> Result:
    return replace(
        result,
        appraisal=None,
        ledger=None,
        switching_values=None,
        riders_to_break_even=None,
        zone_groups=tuple(replace(group, annual_gain=None) for group in result.zone_groups),
    )


def _result(
    outcome: Outcome,
    planned: Planned,
    case: Case,
    by_slice: list[Effects],
    details: Details,
    existing: Measures | None,
) -> Result:
    """`case` is the one that stands for all of the slices."""
    problem, stage, source = outcome.problem, planned.stage, outcome.problem.source
    found, solved = stage.add_up(by_slice), list(planned.solved.values())
    existing, pairs = found.existing or existing, details.tables["pairs"]
    baselines = [one.baseline_loading for one in solved]
    score = score_of(stage, planned.plan, [part.hourly for part in by_slice], baselines)
    tables = details.tables | {"zones": zones.labelled(problem, details.tables)}
    if not _can_be_counted(problem, stage, solved):
        tables.pop("count_comparison", None)
    details = replace(details, tables=tables)
    counts, place = details.tables.get("count_comparison"), problem.network.coordinates
    unit = place.unit if place else None

    doubts = rough_figures(outcome.gap, outcome.asked_gap)
    doubts += overfilled_aircraft(problem) if any(planned.plan) else []
    warnings = [*(source.warnings if source else ()), *doubts, *planned.warnings]
    warnings += year_warnings(problem) if any(planned.plan) else []
    warnings += connection_warnings(problem, solved[0].baseline or solved[0].now)
    if not found.certificate.passed:
        warnings.append(FAILED)

    result = Result(
        **vars(_compared(planned, score.objective, outcome.gap)),
        name=stage.name,
        model=problem.traffic.model,
        gap=outcome.gap if case.instance.has_curves else None,
        saving_error=_saving_error(case, outcome.gap, stage.mean(baselines)),
        coordinate_unit=unit,
        baseline=_baseline(planned),
        trips=Trips(
            total=float(pairs["trips"].sum()),
            flying=float((pairs["trips"] * pairs["share_flying"]).sum()),
            within_zones=stage.mean([one.roads.trips_within_zones for one in stage.cases]),
        ),
        riders=found.hourly.riders,
        travellers=found.travellers,
        flights=found.flights,
        road_saving=found.road_saving,
        door_to_door=found.door_to_door,
        environment=found.environment,
        objective_name=problem.objective,
        fare_scale=case.air.fare_scale,
        **_in_money(problem, planned, found, existing),
        zone_groups=zones.zone_groups(problem, tables["zones"]),
        road_changes=road_changes(details, outcome.gap * case.instance.has_curves, unit),
        existing=comparisons.already_built(problem, existing, found.hourly) if existing else None,
        from_outside=found.from_outside,
        counts=None if counts is None else _count_fit(counts),
        catchments=catchments(details.tables),
        credits=source.credits if source else (),
        basemap=source.basemap if source else None,
        certificate=found.certificate,
        warnings=tuple(warnings),
        assumptions=tuple(assumptions(problem)),
        placeholders=source.placeholders if source else (),
        left_out=tuple(left_out(problem)),
        provenance=provenance(problem, case, stage),
        _scenario=Path(source.path) if source else None,
        _saves_light=bool(source and source.light_output),
        _details=details,
    )
    return replace(result, cautions=(*doubts, *cautions(result, case, source)))


def _can_be_counted(problem: Problem, stage: Stage, solved: list[Solved]) -> bool:
    """A day's counts say nothing of one of its periods."""
    is_part_of_a_day = len({id(one.period) for one in stage.slices}) < len(problem.periods)
    if problem.counts and problem.counts.period is None and is_part_of_a_day:
        return False
    likely = zip(solved, stage.weights, strict=True)
    return all(one.baseline is not None for one, weight in likely if weight > 0)


def _count_fit(counts: Columns) -> CountFit:
    return CountFit.with_unseen(counts["flow"], counts.get("flow_unseen"), counts["count"])


def _saving_error(case: Case, gap: float, baseline: float) -> float | None:
    return known(saving_error(gap, baseline)) if case.instance.is_region else None


def _in_money(
    problem: Problem, planned: Planned, found: Effects, existing: Measures | None
) -> dict[str, Any]:
    """There is no appraisal if the existing sites do not carry the trips: what the plan adds is
    then unknown."""
    if (prices := problem.appraisal) is None:
        return {}
    keys = {"currency": prices.currency, "cost_unit": prices.cost_unit}
    if any(planned.plan) and any(problem.existing_plan) and existing is None:
        return keys
    worth = appraise(problem, planned.plan, found.hourly, existing)
    already = existing.riders if existing else 0.0
    return keys | {
        "appraisal": worth,
        "ledger": ledger_of(problem, worth, found.travellers, found.existing_travellers),
        "switching_values": switching_values(prices, worth),
        "riders_to_break_even": riders_to_break_even(worth, found.hourly.riders, already),
    }


def _bound(outcome: Outcome, objective: float) -> dict[str, Any]:
    bound = objective if outcome.proven else outcome.lower_bound
    if bound is None:
        return {}
    before = sum(
        planned.stage.weight
        * planned.stage.mean([s.baseline_loading for s in planned.solved.values()])
        for planned in outcome.stages
    )
    bound = min(bound, objective)
    return {"lower_bound": bound} | optimality_gaps(objective, bound, known(before))


def optimality_gaps(objective: float, lower_bound: float, baseline: float | None) -> dict[str, Any]:
    gap, saving = objective - lower_bound, 0 if baseline is None else baseline - objective
    return {
        "optimality_gap": gap / abs(objective) if gap and objective else 0.0,
        "optimality_gap_of_saving": gap / saving if saving > 0 else None if gap else 0.0,
    }


def _baseline(planned: Planned) -> Loadings | None:
    """None if some slice has none."""
    found = [one.before.journeys() for one in planned.solved.values() if one.before]
    return loadings(planned.stage, found) if len(found) == len(planned.solved) else None


def _compared(planned: Planned, objective: float, gap: float) -> Comparison:
    """The plan against the baseline."""
    problem, stage, solved = planned.stage.problem, planned.stage, planned.solved.values()
    now = loadings(stage, [Journeys(one.case, own.now) for one, own in planned.solved.items()])
    changes: dict[str, Any] = dict.fromkeys(["saving", "ground_saving", "links_fell", "links_rose"])
    if before := _baseline(planned):
        old = np.dot(stage.weights, [s.baseline.link_loading for s in solved if s.baseline])
        new = np.dot(stage.weights, [s.now.link_loading[: old.size] for s in solved])
        change = loading_change(old, new, gap if problem.instance.has_curves else 0)
        changes = {
            "saving": before.loading - now.loading,
            "ground_saving": before.ground_loading - now.ground_loading,
            "links_fell": int((change < 0).sum()),
            "links_rose": int((change > 0).sum()),
        }
    plan, cost = comparisons.named(problem, planned.plan), problem.cost(planned.plan)
    return Comparison(**vars(now), **changes, plan=plan, cost=cost, objective=objective)
