"""A result as a planner reads it."""

from __future__ import annotations

from vertiplan.outputs.result.records import Loadings, Record
from vertiplan.outputs.result.tables import Columns, rows
from vertiplan.outputs.text.market_summary import class_rows, who_flies
from vertiplan.outputs.text.robustness_summary import sections
from vertiplan.outputs.text.words import (
    counted,
    exactly,
    figure,
    grid,
    hours,
    percent,
    plan_text,
    printable,
)


def summary(result: Record, sites: Columns) -> str:
    blocks = [
        [result.name],
        [headline(result), *(grid(site_rows(sites)) if result.plan else [])],
        [*grid(time_rows(result)), *remarks(result)],
        grid(class_rows(result), (0, 1)),
        *([f"{s.title}:", *grid(s.rows, s.text_columns), *s.remarks] for s in sections(result)),
        ["Runners-up:", *grid(runner_up_rows(result))] if result.runners_up else [],
        [*verdict(result), certificate_line(result)],
    ]
    return printable("\n\n".join("\n".join(block) for block in blocks if block))


def headline(result: Record) -> str:
    if not result.plan:
        return "Build no vertiports." if result.search else "Roads only: no vertiports."
    of_budget = "" if result.budget is None else f" (budget {exactly(result.budget)})"
    what = (
        f"{counted(len(result.plan), 'vertiport')}, at a cost of {exactly(result.cost)}{of_budget}"
    )
    if result.phases[1:]:
        return f"Build {what}, in {len(result.phases)} phases."
    return f"Build {what}." if result.search else f"The plan has {what}."


def site_rows(sites: Columns) -> list[list[str]]:
    table = [["Site", "Capacity/h", "Cost", "Flights/h", "Use", "Queue (min)"]]
    for site in rows(sites):
        if site["open"]:
            sizes = [exactly(site["capacity"]), exactly(site["cost"]), figure(site["flights"])]
            table.append([site["name"], *sizes, f"{site['use']:.0%}", f"{site['delay_min']:.1f}"])
    return table


def clock_times(loadings: Loadings) -> tuple[float, float, float]:
    """On the ground, in the air, and in all. A result without clock times has only its loadings."""
    if loadings.travel_time is None or loadings.air_travel_time is None:
        return loadings.ground_loading, loadings.air_loading, loadings.loading
    total, in_air = loadings.travel_time, loadings.air_travel_time
    return total - in_air, in_air, total


def time_rows(result: Record) -> list[list[str]]:
    title = "Hours, with fares as time" if result.travel_time is None else "Hours of travel"
    labels, now, before = (
        ("On the roads", "By air", "Overall"),
        clock_times(result),
        result.baseline,
    )
    if not result.plan:
        return [[title, hours(now[-1])]]
    if before is None:
        return [[title, "This plan"], *([k, hours(v)] for k, v in zip(labels, now, strict=True))]
    table = [[title, "No vertiports", "This plan", "Saved"]]
    for label, old, new in zip(labels, clock_times(before), now, strict=True):
        saved = f"{hours(old - new)} ({percent(old - new, old)})" if old else ""
        table.append([label, hours(old), hours(new), saved])
    return table


def remarks(result: Record) -> list[str]:
    trips, lines, clock = result.trips, [], clock_times(result)[-1]
    if result.plan:
        lines += who_flies(result)
    else:
        mean = figure(clock / trips.total)
        lines.append(f"{figure(trips.total)} trips an hour take {mean} min on average.")
    if result.plan and result.saving is not None and abs(result.loading - clock) > 1e-9 * clock:
        lines.append(
            f"Plans are ranked by their saving after fares and other costs: here "
            f"{hours(result.saving)} hours."
        )
    if trips.within_zones:
        lines.append(f"{figure(trips.within_zones)} more stay within their zone, and are left out.")
    if result.baseline is None:
        lines.append(
            "The roads alone cannot carry the demand, so there is nothing to compare with."
        )
    if result.loading_max is None:
        lines.append("The network is exactly full: these are the shortest queues that it can have.")
    elif result.loading_max > result.loading * (1 + 1e-7):
        extra = hours(result.loading_max - result.loading)
        lines.append(f"The queues are not unique: other equilibria take up to {extra} hours more.")
    return lines


def runner_up_rows(result: Record) -> list[list[str]]:
    risky = result.risk is not None and result.risk.measure != "expected"
    table = [["Plan", "Cost", "Hours behind" if risky else "Hours more"]]
    for other in result.runners_up:
        more = other.objective - result.objective if risky else other.loading - result.loading
        tied = abs(more) <= (1e-9 if result.gap is None else 1e-7) * result.loading
        table.append([plan_text(other.plan), exactly(other.cost), "0" if tied else hours(more)])
    return table


def verdict(result: Record) -> list[str]:
    if result.search is None:
        return []
    opening = "Proven optimal." if result.status == "optimal" else "Not proven optimal."
    lines = [f"{opening} {result.search.proof}"]
    if result.search.stopped:
        ended = {
            "time_limit": "reached its time limit",
            "interrupted": "was interrupted",
            "workers_lost": "lost its workers",
        }
        lines.append(f"The search {ended[result.search.stopped]}.")
    if result.search.reason and result.status != "optimal":
        lines.append(result.search.reason)
    if result.optimality_gap and result.lower_bound is not None:
        of_saving = result.optimality_gap_of_saving
        lines.append(
            f"No plan can save over {hours(result.objective - result.lower_bound)} hours more: "
            f"that is {percent(result.optimality_gap)} of the objective"
            + ("." if of_saving is None else f", and {percent(of_saving)} of the saving.")
        )
    return lines


def certificate_line(result: Record) -> str:
    checks = result.certificate
    worst = max(
        checks.conservation, checks.capacity, checks.complementarity, checks.duality_gap,
        checks.wardrop,
    )  # fmt: skip
    outcome = "passed" if checks.passed else "FAILED"
    return (
        f"The equilibrium {outcome} its independent check "
        f"(largest residual {worst:.1g}, tolerance {checks.tolerance:g})."
    )
