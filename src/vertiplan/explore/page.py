"""The page, whole. It needs no other file, and all else comes by its socket."""

from __future__ import annotations

from importlib import resources

from jinja2 import ChoiceLoader, PackageLoader

from vertiplan.explore.desk import Desk
from vertiplan.explore.what_if import SCALES
from vertiplan.outputs.report.page import asset, map_parts, templates

BUDGET_STEPS = 100
"""About so many make the slider, if the costs are not small whole numbers."""


def page_html(desk: Desk) -> str:
    problem, view = desk.city.problem, desk.first.result._view("")
    dearest = sum(site.choices[-1].cost for site in problem.sites)
    most = 3 * problem.budget if problem.budget else dearest or 1
    own, shared = resources.files(__package__ or "") / "assets", templates()
    assert shared.loader is not None
    loader = ChoiceLoader([PackageLoader(__package__ or "", "assets"), shared.loader])
    has_fares = bool(getattr(problem.air, "fare", 0) or getattr(problem.air, "fare_per_km", 0))
    sliders = {
        "fare": ("Fare", has_fares),
        "value_of_time": ("Values of time", any(one.value_of_time for one in problem.classes)),
        "demand": ("Demand", True),
    }
    return (
        shared.overlay(loader=loader)
        .get_template("explore.html")
        .render(
            view=view,
            **map_parts([view]),
            sliders=[(key, label, *SCALES[key]) for key, (label, on) in sliders.items() if on],
            most_budget=most,
            budget_step=1
            if most == int(most) and most <= 3 * BUDGET_STEPS
            else most / (3 * BUDGET_STEPS),
            periods=[period.name for period in problem.periods],
            style=asset("report.css") + (own / "explore.css").read_text("utf-8"),
            script=asset("map.js")
            + asset("tooltip.js")
            + "".join((own / name).read_text("utf-8") for name in ("live_map.js", "explore.js")),
        )
    )
