"""Puts the report together. Every piece of users' text passes through the template's escaping."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from vertiplan.outputs.report import charts
from vertiplan.outputs.report.views import View
from vertiplan.outputs.text import (
    cautions,
    door_to_door_summary,
    market_summary,
    service_summary,
    stakes,
    stress_summary,
    summary,
    sweep_summary,
    units,
    verdict,
    words,
)
from vertiplan.outputs.text.robustness_summary import sections


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__ or "", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        words=words,
        summary=summary,
        verdict=verdict,
        market=market_summary,
        door_to_door=door_to_door_summary,
        service=service_summary,
        sections=sections,
        charts=charts,
        stakes=stakes,
        stress=stress_summary,
        units=units,
        in_short=cautions.in_short,
        small_benefit=cautions.small_benefit,
        difference=sweep_summary.difference,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def asset(name: str) -> str:
    return (resources.files(__package__ or "") / "assets" / name).read_text("utf-8")


def map_parts(views: Sequence[View]) -> dict[str, Any]:
    """What a page's template needs to draw the map of these views."""
    from vertiplan.outputs.report import plots
    from vertiplan.outputs.report.map_data import map_data

    data = map_data(views)
    basemap = views[0].record.basemap if data and data["on_globe"] else None
    return {
        "data": data,
        "item": data and plots.map_item(basemap),
        "colours": plots.COLOURS,
        "basemap": basemap,
        "bokeh": plots.bokeh_script() if data else "",
    }


def series_html(
    views: Sequence[View],
    varies: str,
    overview: words.Section,
    infeasible: Mapping[float, str],
    warnings: Sequence[str],
) -> str:
    """For a sweep, or for plans side by side."""
    records, first, pictures = [view.record for view in views], len(views) - 1, []
    if varies == "plan":
        base, first = views[0], 0
        views = [
            *(replace(v, label=f"{v.label} against {base.label}", against=base) for v in views[1:]),
            *views,
        ]
    elif varies == "fare_scale":
        first = min(range(len(views)), key=lambda number: abs(records[number].fare_scale - 1))
        pictures = charts.fare_charts(records)
    else:
        pictures = charts.budget_charts(records)
    series = {
        "varies": varies,
        "section": overview,
        "findings": overview.findings,
        "charts": pictures,
        "infeasible": {
            sweep_summary.value_label(records[0], varies, value): why
            for value, why in infeasible.items()
        },
        "warnings": [text for text in warnings if not any(text in r.warnings for r in records)],
    }
    return report_html(views, sweep_summary.NAMES[varies], series, first)


def report_html(
    views: Sequence[View],
    control: str = "",
    series: Mapping[str, Any] | None = None,
    first: int = 0,
) -> str:
    """`control` names what the views differ in."""
    return (
        templates()
        .get_template("report.html")
        .render(
            views=views,
            first=first,
            control=control,
            series=series,
            **map_parts(views),
            style=asset("report.css"),
            script=asset("map.js") + asset("tooltip.js") + asset("report.js"),
        )
    )


def notebook_html(text: str, picture: bytes | None) -> str:
    image = None if picture is None else base64.b64encode(picture).decode()
    return templates().get_template("notebook.html").render(text=text, image=image)
