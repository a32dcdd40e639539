"""Sweeps of budgets and of fares, and plans side by side, as a planner reads them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from vertiplan.outputs.result.records import BreakEven, Comparison, Record
from vertiplan.outputs.text.cautions import in_short
from vertiplan.outputs.text.summary import left_out, placeholders, runners_up
from vertiplan.outputs.text.units import (
    CLOCK_SAVING,
    COST_SAVING,
    clock_saving,
    clock_times,
    cost_cell,
    cost_heading,
    cost_text,
    counts_fares,
    in_money,
    money_heading,
    saving_name,
)
from vertiplan.outputs.text.verdict import worth_more
from vertiplan.outputs.text.words import (
    Section,
    amount,
    change_text,
    exactly,
    figure,
    hours,
    how_many,
    letter,
    plan_text,
    printable,
    some_amount,
    some_hours,
)

NAMES = {"budget": "Budget", "fare_scale": "Fare scale", "plan": "Plan"}
LEAST_RIDERS = 1.0
"""An hour. With fewer, and no appraisal to say more, there is no case."""
Cells = dict[str, Callable[[Record], str]]


def value_label(result: Record, varies: str, value: float) -> str:
    return cost_cell(result, value) if varies == "budget" else exactly(value)


def sweep_summary(
    results: Sequence[Record],
    table: Section,
    infeasible: Mapping[float, str],
    varies: str,
    more: bool,
) -> str:
    def label(value: float) -> str:
        return f"{NAMES[varies]} {value_label(results[0], varies, value)}"

    blocks = [[results[0].name], table.lines()]
    blocks += [
        [f"{label(value)}:", *(f" {line}" for line in why.split("\n"))]
        for value, why in infeasible.items()
    ]
    searched = [(label(getattr(r, varies)), r) for r in results if varies != "plan" and r.search]
    blocks.append([f"{name}: {text}" for name, r in searched for text in worth_more(r)])
    for name, result in searched if more else ():
        if section := runners_up(result):
            blocks.append([f"Runners-up at {name.lower()}:", *section.lines()[1:]])
    shared = [text for text in results[0].cautions if all(text in r.cautions for r in results)]
    blocks.append([f"Caution: {in_short(results[0], text)}" for text in shared])
    if assumed := placeholders(results[0]):
        blocks.append(assumed.lines())
    blocks.append(left_out(results[0]))
    unproven = [
        f"{name} is not proven optimal. {r.search.proof}"
        for name, r in searched
        if r.status != "optimal" and r.search
    ]
    blocks.append(unproven or ["Each best plan is proven optimal."] * bool(searched))
    return printable("\n\n".join("\n".join(block) for block in blocks if block))


def overview(results: Sequence[Record], varies: str, break_even: Sequence[BreakEven]) -> Section:
    if varies == "fare_scale":
        return _fares(results, break_even)
    return _budgets(results) if varies == "budget" else _side_by_side(results)


def _value(result: Record, name: str = "net_present_value") -> float | None:
    return getattr(result.appraisal, name, None)


def _money(name: str) -> Callable[[Record], str]:
    return lambda result: some_amount(_value(result, name))


def _in_money(first: Record) -> Cells:
    return {
        money_heading(first, "Profit a year"): _money("annual_profit"),
        money_heading(first, "Net present value"): _money("net_present_value"),
    }


def _needed_riders(result: Record) -> str:
    if result.riders_to_break_even is not None:
        return how_many(result.riders_to_break_even)
    return "none would do" if (_value(result, "annual_profit") or 0) < 0 and result.fares else ""


def _most_valuable(results: Sequence[Record]) -> Record | None:
    valued = [result for result in results if _value(result) is not None]
    return max(valued, key=lambda result: _value(result) or 0) if valued[1:] else None


def _budgets(results: Sequence[Record]) -> Section:
    first, saved = results[0], saving_name(*results)
    money = {name: cell for name, cell in _in_money(first).items() if any(map(cell, results))}
    saved = "Hours of travel" if first.baseline is None else saved
    rows = [
        [cost_heading(first, "Budget"), "Chosen by", cost_heading(first), saved, *money, "Plan"]
    ]

    def row(result: Record, way: str, plan: Comparison | None, worth: Sequence[str]) -> list[str]:
        opening = [cost_cell(first, result.budget or 0), way]
        if plan is None:
            return [
                *opening,
                "",
                "",
                *worth,
                "cannot carry the demand, or was not evaluated in time",
            ]
        saving = hours(plan.loading if plan.saving is None else plan.saving)
        return [*opening, cost_cell(first, plan.cost), saving, *worth, plan_text(plan.plan)]

    for result in results:
        rows.append(row(result, "search", result, [cell(result) for cell in money.values()]))
        rows.append(row(result, "knapsack", result.knapsack, [""] * len(money)))
    remarks = [
        "The knapsack is a rule of thumb: it buys capacity where most trips end, and ignores "
        "traffic."
    ]
    findings = []
    if (best := _most_valuable(results)) is not None:
        findings.append(_greatest(best, f"with a budget of {cost_text(best, best.budget or 0)}"))
    return Section("What each budget buys", rows, (1, len(rows[0]) - 1), remarks, findings)


def _greatest(best: Record, where: str) -> str:
    if (value := _value(best) or 0) <= 0:
        return "None of these plans is worth building."
    return f"The net present value is greatest {where}: {in_money(best, value)}."


def _fares(results: Sequence[Record], break_even: Sequence[BreakEven]) -> Section:
    first, is_held = results[0], results[0].search is None
    columns: Cells = {
        "Fare scale": lambda r: exactly(r.fare_scale),
        money_heading(first, "Mean fare"): lambda r: (
            amount((r.fares or 0) / r.riders) if r.riders else ""
        ),
        "Riders an hour": lambda r: how_many(r.riders or 0),
        "Riders to break even": _needed_riders,
        saving_name(*results): lambda r: some_hours(r.saving),
        money_heading(first, "Benefit a year"): _money("annual_benefit"),
        **_in_money(first),
        "Best plan": lambda r: "" if is_held else plan_text(r.plan),
    }
    remarks = [f"The plan is the same at each fare: {plan_text(first.plan)}."] if is_held else []
    table = Section.of("What each fare brings", results, columns, ["Best plan"], remarks)
    findings = [_where_the_case_vanishes(results), *_breaking_even(results, break_even)]
    return replace(table, findings=findings)


def _breaking_even(results: Sequence[Record], fares: Sequence[BreakEven]) -> Iterator[str]:
    for one in fares:
        fare = "" if one.mean_fare is None else f", a mean of {in_money(results[0], one.mean_fare)}"
        how = " That is only interpolated."
        if one.plan is not None:
            how = f" That is for {plan_text(one.plan)}." if results[0].search else ""
        yield (
            f"The operator breaks even at {figure(one.fare_scale)} times the fare{fare}, with "
            f"{how_many(one.riders)} riders an hour.{how}"
        )
    profits = [profit for result in results if (profit := _value(result, "annual_profit"))]
    if profits and max(profits) < 0:
        yield "The operator loses money at each of these fares at which there is a service."
    elif profits and min(profits) > 0:
        yield "The operator makes money at each of these fares at which there is a service."


def _has_a_case(result: Record) -> bool:
    if result.appraisal is not None and result.appraisal.net_present_value is not None:
        return result.appraisal.net_present_value > 0
    return (result.riders or 0) >= LEAST_RIDERS and (result.saving is None or result.saving > 0)


def case_vanishes_at(results: Sequence[Record]) -> float | None:
    last = max((number for number, result in enumerate(results) if _has_a_case(result)), default=-1)
    return results[last + 1].fare_scale if last + 1 < len(results) else None


def _where_the_case_vanishes(results: Sequence[Record]) -> str:
    good = [exactly(result.fare_scale) for result in results if _has_a_case(result)]
    what = "the benefit exceeds the cost" if results[0].appraisal else "people fly and save time"
    if not good:
        return f"There is no case at any of these fares: at none of them is it true that {what}."
    if (scale := case_vanishes_at(results)) is None:
        return f"The case does not vanish at the highest of these fares: there, {what}."
    return (
        f"The case vanishes between {good[-1]} and {exactly(scale)} times the fare. At "
        f"{good[-1]}, {what}."
    )


def _side_by_side(results: Sequence[Record]) -> Section:
    def footprint(result: Record) -> str:
        found = result.environment
        if not (
            found and found.baseline and found.baseline.co2_kg and found.plan.co2_kg is not None
        ):
            return ""
        return figure(found.plan.co2_kg - found.baseline.co2_kg)

    first, has_fares = results[0], counts_fares(*results)
    figures: Cells = {
        cost_heading(first): lambda r: cost_cell(r, r.cost),
        "Riders an hour": lambda r: how_many(r.trips.flying if r.riders is None else r.riders),
        "Riders to break even": _needed_riders,
        "Hours of travel": lambda r: hours(clock_times(r)[-1]),
        CLOCK_SAVING: lambda r: some_hours(clock_saving(r)),
        "- of which by those who keep driving": lambda r: (
            hours(r.road_saving.less_delay) if r.road_saving else ""
        ),
        COST_SAVING: lambda r: some_hours(r.saving) if has_fares else "",
        money_heading(first, "Fares an hour"): lambda r: amount(r.fares) if r.fares else "",
        **_in_money(first),
        "Benefit-cost ratio": _money("benefit_cost_ratio"),
        "Change in CO2 (kg an hour)": footprint,
    }
    sites = dict.fromkeys(name for result in results for name in result.plan)
    rows = [["", *(f"Plan {letter(number)}" for number in range(len(results)))]]
    rows += [
        [name, *(exactly(r.plan[name]) if name in r.plan else "-" for r in results)]
        for name in sites
    ]
    rows += [
        [name, *cells] for name, cell in figures.items() if any(cells := [*map(cell, results)])
    ]
    remarks = [difference(results[0], other, letter(n)) for n, other in enumerate(results) if n]
    findings = []
    if (best := _most_valuable(results)) is not None:
        name = letter([result is best for result in results].index(True))
        findings.append(_greatest(best, f"for plan {name}"))
    if inputs_differ(results):
        remarks.append("The inputs differ too, so the plans alone do not explain the difference.")
    return Section("Side by side", rows, remarks=remarks, findings=findings)


def inputs_differ(results: Sequence[Record]) -> bool:
    """A result that was saved without a hash of all its inputs has those of its equilibria."""
    of_all = {result.provenance.inputs_sha256 for result in results} - {None}
    of_equilibria = {
        tuple(
            (part.probability or 1, part.provenance.problem_sha256) for part in r.conditions or [r]
        )
        for r in results
    }
    return len(of_all) > 1 or len(of_equilibria) > 1


def difference(first: Record, other: Record, name: str) -> str:
    """By each plan's saving against its own baseline, as in the table."""
    gain, dearer = first.loading - other.loading, other.cost - first.cost
    if first.saving is not None and other.saving is not None:
        gain = other.saving - first.saving
    time = f"saves {hours(abs(gain))} hours {'more' if gain > 0 else 'less'}"
    if abs(gain) <= 1e-8 * first.loading:
        time = "saves as much"
    elif counts_fares(first, other):
        time += " after fares"
    cost = "the same"
    if dearer:
        cost = f"{cost_text(other, abs(dearer))} {'more' if dearer > 0 else 'less'}"
    text = (
        f"From plan A to plan {name}: {change_text(first.plan, other.plan)}. That {time}, and "
        f"costs {cost}."
    )
    if (old := _value(first)) is None or (new := _value(other)) is None or new == old:
        return text
    return (
        f"{text} The net present value {'rises' if new > old else 'falls'} by "
        f"{in_money(other, abs(new - old))}, and the operator's profit goes from "
        f"{_money('annual_profit')(first)} to "
        f"{in_money(other, _value(other, 'annual_profit') or 0)} a year."
    )
