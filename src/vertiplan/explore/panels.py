"""What the page shows, as plain data. It holds only text and numbers, never markup."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from vertiplan.basics.values import ids
from vertiplan.explore.city import City, capacity_of
from vertiplan.explore.estimates import Answer, Estimate
from vertiplan.explore.what_if import WhatIf
from vertiplan.model.appraisal import Worth
from vertiplan.model.sites import Site
from vertiplan.outputs.report import scales
from vertiplan.outputs.report.geometry import Layout
from vertiplan.outputs.report.map_data import views_data
from vertiplan.outputs.report.views import View
from vertiplan.outputs.result.result import Result
from vertiplan.outputs.text import service_summary, units, verdict
from vertiplan.outputs.text.cautions import PLACEHOLDERS
from vertiplan.outputs.text.objective_words import amount_of, unit_of
from vertiplan.outputs.text.words import amount, exactly, hours, how_many

Panel = dict[str, Any]
SAME = 1e-4
"""Figures are shown to three digits, and warm solves agree to more than this."""


def in_period(result: Result, period: int | None) -> Result:
    return result if period is None else result.periods[period]


def controls(city: City, asked: WhatIf, first: Result, pinned: Answer | None) -> Panel:
    """The sites and the settings. `first` is any result for the city: it knows the units."""
    sites = city.sites(asked)
    x, y = Layout(first._details).place(ids("node", [site.node for site in sites]))

    def size(site: Site, level: int) -> str:
        if not level:
            return "Not built"
        option = site.choices[level - 1]
        cost = "existing" if site.existing and level == 1 else units.cost_text(first, option.cost)
        return f"{exactly(round(option.capacity, 1))} an hour, {cost}"

    broken = [f"It breaks rule {n + 1}: {city.problem.rules[n]}." for n in city.broken_rules(asked)]
    if city.is_over_budget(asked):
        over = units.cost_text(first, city.cost(asked) - (asked.budget or 0))
        broken.insert(0, f"It is over the budget by {over}.")
    return {
        "sites": [
            {
                "name": site.name,
                "x": float(x[number]) if math.isfinite(x[number]) else None,
                "y": float(y[number]) if math.isfinite(y[number]) else None,
                "level": level,
                "capacity": capacity_of(site, level),
                "pinned": pinned.result.plan.get(site.name, 0) if pinned else None,
                "sizes": [
                    [own, size(site, own)]
                    for own in range(bool(site.existing), len(site.choices) + 1)
                ],
                "is_locked": number in asked.locked,
                "is_added": number >= len(city.problem.sites),
            }
            for number, (site, level) in enumerate(zip(sites, asked.plan, strict=True))
        ],
        "settings": {
            name: getattr(asked, name) for name in ("fare", "value_of_time", "demand", "budget")
        },
        "budget": "No limit" if asked.budget is None else units.cost_text(first, asked.budget),
        "broken": broken,
    }


def _values(cost: float, riders: float | None, saving: float | None, worth: Worth | None) -> Panel:
    return {
        "cost": cost,
        "riders": riders,
        "saving": saving,
        "annual_profit": worth and worth.annual_profit,
        "net_present_value": worth and worth.net_present_value,
    }


def _of_result(result: Result, period: int | None) -> Panel:
    part = in_period(result, period)
    return _values(result.cost, part.riders, part.saving, result.appraisal)


def _tiles(first: Result, values: Panel, pinned: Answer | None, period: int | None) -> list[Panel]:
    before = _of_result(pinned.result, period) if pinned else {}
    kinds: Mapping[str, tuple[str, Any]] = {
        "cost": (units.cost_heading(first), lambda cost: units.cost_cell(first, cost)),
        "riders": ("Riders an hour", how_many),
        "saving": (units.saving_name(first) if first.plan else units.COST_SAVING, hours),
        "annual_profit": (units.money_heading(first, "Profit a year"), amount),
        "net_present_value": (units.money_heading(first, "Net present value"), amount),
    }
    tiles = []
    for key, (name, write) in kinds.items():
        if (value := values[key]) is None:
            continue
        change = ""
        if (old := before.get(key)) is not None:
            change = f"{write(abs(value - old))} {'more' if value > old else 'less'}"
            if math.isclose(value, old, rel_tol=SAME) or change.startswith(("0 ", "under")):
                change = "as pinned"
        tiles.append(
            {"key": key, "name": name, "value": value, "text": write(value), "change": change}
        )
    return tiles


def estimated(found: Estimate, first: Result, pinned: Answer | None, period: int | None) -> Panel:
    hourly = found.score.hourly if period is None else found.by_period[period]
    saving = None if first.baseline is None else 0 - hourly.loading
    values = _values(found.score.cost, hourly.riders, saving, found.worth)
    if first.gap is None:  # Under the queue model, drivers' gains come in jumps that it cannot see.
        values |= {"saving": None, "net_present_value": None}
    value, text = values["net_present_value"], "The certified figures are on their way."
    if value:
        text = f"By a quick estimate, it is {'not ' * (value < 0)}worth building. {text}"
    return {"kind": "estimate", "verdict": text, "tiles": _tiles(first, values, pinned, period)}


def certified(result: Result, pinned: Answer | None, period: int | None) -> Panel:
    part = in_period(result, period)
    routes = service_summary.routes(part, part._details.tables.get("air_routes"))
    has_money = result.appraisal is not None
    lines = [verdict.headline(result), *verdict.verdict(result)]
    cautions = [
        text.partition(":")[0] + "." if text.startswith(PLACEHOLDERS) else text
        for text in result.cautions
    ]
    return {
        "kind": "certified" if result.certificate.passed else "failed",
        "verdict": " ".join(lines + ([] if has_money else verdict.travel_in_brief(result)[:1])),
        "tiles": _tiles(result, _of_result(result, period), pinned, period),
        "routes": [row[:4] for row in routes.rows] if routes else [],
        "cautions": [w for w in result.warnings if w.startswith("Nobody flies")] + cautions,
    }


def the_map(result: Result, pinned: Answer | None, period: int | None) -> Panel:
    def view(of: Result, against: View | None = None) -> View:
        part = in_period(of, period)
        return View("", part, part._details, against)

    return views_data([view(result, view(pinned.result) if pinned else None)])


def where_next(first: Result, adds: Mapping[int, float], solved: set[int]) -> Panel:
    """By site: what it would add to the objective. That is an estimate, unless it is `solved`."""
    sizes = np.abs([value for value in adds.values() if math.isfinite(value)])
    largest = sizes.max(initial=0) or 1

    def entry(site: int, value: float) -> Panel:
        if not math.isfinite(value):
            return {"site": site, "value": None, "text": "unknown", "colour": scales.QUIET}
        colours, rank = scales.FALL if value > 0 else scales.RISE, abs(value) / largest
        text = f"{'' if site in solved else 'about '}{'+' * (value > 0)}{amount_of(first, value)}"
        colour = colours[min(int(rank * len(colours)), len(colours) - 1)] if value else scales.QUIET
        return {"site": site, "value": value, "text": text, "colour": colour}

    return {
        "unit": unit_of(first),
        "sites": [entry(site, value) for site, value in adds.items()],
        "key": [["Would lose", scales.RISE[2]], ["Would gain", scales.FALL[2]]],
    }
