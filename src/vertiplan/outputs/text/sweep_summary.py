"""A sweep as a planner reads it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from vertiplan.outputs.result.records import Comparison, Record
from vertiplan.outputs.text.summary import runner_up_rows
from vertiplan.outputs.text.words import exactly, grid, hours, plan_text, printable


def sweep_summary(results: Sequence[Record], infeasible: Mapping[float, str], more: bool) -> str:
    lines = [results[0].name, "", *grid(sweep_rows(results), left=(1, 8)), ""]
    lines.append("Savings are hours of travel each hour, overall and on the ground.")
    lines.append("Fell and rose count the road links whose loading changed.")
    for budget, why in infeasible.items():
        lines += ["", f"Budget {exactly(budget)}: {why}"]
    for result in results if more else ():
        if result.runners_up:
            lines += ["", f"Runners-up at budget {result.budget}:", *grid(runner_up_rows(result))]
    unproven = [result for result in results if result.status != "optimal" and result.search]
    lines += [""] if unproven else ["", "Every plan of ours is proven optimal."]
    lines += [
        f"Budget {r.budget} is not proven optimal. {r.search.proof}" for r in unproven if r.search
    ]
    return printable("\n".join(lines))


def sweep_rows(results: Sequence[Record]) -> list[list[str]]:
    table = [["Budget", "Method", "Cost", "Hours", "Saved", "Ground", "Fell", "Rose", "Plan"]]
    for result in results:
        table.append([exactly(result.budget or 0), "ours", *_cells(result)])
        table.append(["", "knapsack", *_cells(result.knapsack)])
    return table


def _cells(plan: Record | Comparison | None) -> list[str]:
    if plan is None:
        return [""] * 6 + ["cannot carry the demand"]
    savings = ["" if value is None else hours(value) for value in (plan.saving, plan.ground_saving)]
    counts = ["" if value is None else f"{value:,}" for value in (plan.links_fell, plan.links_rose)]
    return [exactly(plan.cost), hours(plan.loading), *savings, *counts, plan_text(plan.plan)]
