"""Conditions and phases in words and rows, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Iterator

from vertiplan.outputs.result.records import Record
from vertiplan.outputs.text import stress_summary
from vertiplan.outputs.text.objective_words import amount_of, objective_of, with_unit
from vertiplan.outputs.text.units import (
    clock_times,
    cost_cell,
    cost_heading,
    counts_fares,
    hours_unit,
    saving_name,
    the_hour,
)
from vertiplan.outputs.text.words import (
    Section,
    hours,
    how_many,
    percent,
    plan_text,
    some_hours,
)


def sections(result: Record) -> Iterator[Section]:
    if result.phases:
        yield _phases(result)
    if result.conditions:
        yield _conditions(result)
    if result.stress:
        yield stress_summary.table(result)


def _conditions(result: Record) -> Section:
    fair, risk = result.fair_weather, result.risk
    differs = fair is not None and fair.plan != result.plan
    rows = [["Condition", "Probability", "Hours of travel", saving_name(result), "Riders an hour"]]
    rows[0] += ["Fair-weather plan saves"] * differs
    for case in result.conditions:
        figures = (
            hours(clock_times(case)[-1]),
            some_hours(case.saving),
            how_many(case.trips.flying if case.riders is None else case.riders),
        )
        rows.append([case.name, percent(case.probability or 0), *figures])
        if fair and differs:
            other, before = fair.loadings[case.name], case.baseline
            saved = _saved(before.loading, other) if before and other is not None else ""
            rows[-1].append("does not fit" if other is None else saved)
    remarks = [f"Hours are for {the_hour(result)}. Other figures are averages over the conditions."]
    if (
        risk
        and risk.measure != "expected"
        and risk.saving is not None
        and result.plan
        and objective_of(result).follows_loading
    ):
        where = "in the worst condition"
        if risk.level is not None:
            where = f"on average over the worst {percent(1 - risk.level)} of days"
        remarks.append(
            f"Plans are judged by their saving {where}: here {hours(risk.saving)} "
            f"{hours_unit(result)}."
        )
    if fair and not differs:
        remarks.append("Planning for fair weather alone would give the same plan.")
    elif fair:
        cost = "cannot carry the trips under every condition"
        if fair.loss is not None and fair.expected_loss is not None:
            cost = f"loses {with_unit(result, fair.loss)}"
            if risk and risk.measure != "expected":
                more = "loses" if fair.expected_loss >= 0 else "gains"
                cost += (
                    f" by that measure, and {more} {amount_of(result, abs(fair.expected_loss))} "
                    "on average"
                )
        remarks.append(
            f"Planning for fair weather alone gives {plan_text(fair.plan)}, which {cost}."
        )
    if fair and not fair.proven:
        remarks.append("That plan is the best found for fair weather, but is not proven so.")
    return Section("Under each condition", rows, (0,), remarks)


def _saved(before: float, now: float) -> str:
    """A plan that was only screened has less precise loadings."""
    return hours(before - now if abs(before - now) > 1e-6 * before else 0)


def _phases(result: Record) -> Section:
    is_dated = result.phases[0].year is not None
    budget, cost = cost_heading(result, "Budget"), cost_heading(result)
    travel = "Hours of travel" + ", with fares as time" * counts_fares(result)
    rows = [["Phase", budget, "Year" if is_dated else "Weight", "Built", cost, travel, "Plan"]]
    greedy = result.greedy
    for number, phase in enumerate(result.phases):
        when = str(phase.year) if is_dated else percent(phase.weight or 0)
        opening = [phase.name, cost_cell(result, phase.budget or 0), when]
        rows.append(
            [
                *opening,
                "looking ahead",
                cost_cell(result, phase.cost),
                hours(phase.loading),
                plan_text(phase.plan),
            ]
        )
        if greedy and greedy.phases[number].plan != phase.plan:
            step = greedy.phases[number]
            rows.append(
                [
                    "",
                    "",
                    "",
                    "greedily",
                    cost_cell(result, step.cost),
                    hours(step.loading),
                    plan_text(step.plan),
                ]
            )
    remarks = ["Budgets and costs are cumulative. The other figures given are the last phase's."]
    if greedy is None:
        remarks.append("Building greedily, each phase for itself, leads to a dead end.")
    elif len(rows) == 1 + len(result.phases):
        remarks.append("Building greedily, each phase for itself, gives the same sequence.")
    else:
        loss = f"loses {with_unit(result, greedy.loss)}, averaged over the phases"
        remarks.append(f"Building greedily, each phase for itself, {loss}.")
    return Section("Phase by phase", rows, (0, 3, 6), remarks)
