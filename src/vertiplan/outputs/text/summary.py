"""A result as a planner reads it."""

from __future__ import annotations

from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.tables import Columns, rows
from vertiplan.outputs.text import door_to_door_summary, market_summary, service_summary, stakes
from vertiplan.outputs.text.cautions import in_short, outside_in_words
from vertiplan.outputs.text.objective_words import amount_of, objective_of, unit_of
from vertiplan.outputs.text.robustness_summary import sections
from vertiplan.outputs.text.units import cost_cell, cost_heading
from vertiplan.outputs.text.verdict import headline, proof, travel_in_brief, verdict, worth_more
from vertiplan.outputs.text.words import (
    Section,
    change_text,
    exactly,
    grid,
    hours,
    how_many,
    printable,
    share,
)


def summary(result: Record, sites: Columns) -> str:
    tables = [
        service_summary.site_needs(result, sites),
        service_summary.day(result),
        market_summary.travel_time(result),
        market_summary.who_gains(result),
        *stakes.by_zone_group(result),
        door_to_door_summary.sources(result),
        market_summary.worth(result),
        *sections(result),
        runners_up(result),
        market_summary.roads_that_change(result.road_changes),
        placeholders(result),
    ]
    cautions = [in_short(result, text) for text in result.cautions if text not in result.warnings]
    who_pays, overturning = stakes.who_pays(result), stakes.what_would_overturn(result)
    blocks = [
        [result.name],
        [headline(result), *(grid(site_rows(result, sites)) if result.plan else [])],
        [*verdict(result), *worth_more(result), *travel_in_brief(result)],
        who_pays.lines() if who_pays else [],
        ["What would overturn it:", *(f"  {line}" for line in overturning)] if overturning else [],
        [f"Caution: {text}" for text in cautions],
        *(section.lines() for section in tables if section),
        left_out(result),
        the_traffic(result),
        [*proof(result), check_line(result)],
    ]
    return printable("\n\n".join("\n".join(block) for block in blocks if block))


def placeholders(result: Record) -> Section | None:
    if not result.placeholders:
        return None
    rows = [["Input", "Key", "Value"]]
    for one in result.placeholders:
        first, *more = one.value.split("; ")
        rows += [
            [one.name[:1].upper() + one.name[1:], one.key, first],
            *(["", "", v] for v in more),
        ]
    return Section("Placeholders", rows, (0, 1, 2))


def left_out(result: Record) -> list[str]:
    if not result.left_out:
        return []
    return ["The model leaves out:", *(f"  {text}" for text in result.left_out)]


def the_traffic(result: Record) -> list[str]:
    """How much comes from outside, unless a caution says so, and how well it fits the counts."""
    is_said = any(text in result.cautions for text in outside_in_words(result, is_assumed=True))
    return [
        *([] if is_said else outside_in_words(result)),
        *map(str, filter(None, [result.counts])),
    ]


def site_rows(result: Record, sites: Columns) -> list[list[str]]:
    adds = {
        one.site: one.saving if objective_of(result).follows_loading else one.objective
        for one in result.contributions
    }
    standing = result.existing.plan if result.existing else {}
    table = [
        [
            "Site",
            "Capacity an hour",
            cost_heading(result),
            "Peak flights an hour" if result.daily else "Flights an hour",
            "Use",
            "Queue (min)",
            f"Adds ({unit_of(result)})",
        ]
    ]
    busiest = "busiest_" * bool(result.daily)
    for site in rows(sites):
        if site["open"]:
            name, added = site["name"], adds.get(site["name"])
            table.append(
                [
                    name + " (existing)" * (name in standing),
                    exactly(site["capacity"]),
                    cost_cell(result, site["cost"]),
                    how_many(site[busiest + "flights"]),
                    f"{site[busiest + 'use']:.0%}",
                    f"{site[busiest + 'delay_min']:.1f}",
                    "needed" * (name in adds) if added is None else amount_of(result, added),
                ]
            )
    return table if adds else [row[:-1] for row in table]


def runners_up(result: Record) -> Section | None:
    if not result.runners_up:
        return None
    by_loading = objective_of(result).follows_loading and (
        result.risk is None or result.risk.measure == "expected"
    )
    table = [["Instead", cost_heading(result), f"Loses ({unit_of(result)})"]]
    for other in result.runners_up:
        more = other.loading - result.loading if by_loading else other.objective - result.objective
        tied = abs(more) <= (1e-9 if result.gap is None else 1e-7) * abs(result.objective)
        change = change_text(result.plan, other.plan)
        table.append(
            [
                change[0].upper() + change[1:],
                cost_cell(result, other.cost),
                "0" if tied else amount_of(result, more),
            ]
        )
    return Section("Runners-up", table)


def check_line(result: Record) -> str:
    """A certificate checks the sums, and must not be mistaken for a check against the world."""
    if not result.certificate.passed:
        return "The arithmetic was rechecked, and FAILED: the flows are not an equilibrium."
    counts = "the fit to them is given above" if result.counts else "none were compared"
    line = (
        "The arithmetic was rechecked: the flows are an equilibrium of this model. That does not "
        f"show that the forecast is right. Only traffic counts can, and {counts}."
    )
    if result.saving_error is None or not result.saving:
        return line
    return (
        f"{line} At a gap of {result.gap:g}, the saving is known to about "
        f"{hours(result.saving_error)} hours ({share(result.saving_error, abs(result.saving))})."
    )
