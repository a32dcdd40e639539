"""The report's Bokeh plots. The map's layers start empty: report.js fills them by name."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from bokeh.core.types import ID
from bokeh.embed import json_item
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    HoverTool,
    NumeralTickFormatter,
    Range1d,
    WheelZoomTool,
    WMTSTileSource,
)
from bokeh.plotting import figure

from vertiplan.outputs.result.records import Record
from vertiplan.outputs.text.words import plan_text

INK, SITE, FLIGHT, OURS, KNAPSACK = "#1c2430", "#ffd23f", "#c2267d", "#0072B2", "#b36b00"
TILES = "https://basemaps.cartocdn.com/light_all/{z}/{x}/{y}.png"
TILES_CREDIT = "© OpenStreetMap contributors, © CARTO"


def _source(name: str, columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns.split()}, name=name)


def map_item(on_globe: bool) -> Any:
    # Bokeh escapes the values that it puts into these templates.
    zoom = WheelZoomTool(zoom_on_axis=False)
    plot: Any = figure(
        name="map",
        sizing_mode="stretch_both",
        x_range=Range1d(start=0, end=1),
        y_range=Range1d(start=0, end=1),
        x_axis_type=None,
        y_axis_type=None,
        tools=["pan", zoom, "zoom_in", "zoom_out", "reset", "save"],
        active_scroll=zoom,
        toolbar_location="right",
        toolbar_inner=True,
        min_border=0,
        outline_line_color=None,
        background_fill_color="#fbfcfd",
        lod_threshold=None,
    )
    plot.toolbar.logo = None
    if on_globe:
        plot.add_tile(WMTSTileSource(url=TILES), visible=False, name="basemap")
    roads = plot.segment(
        "x0", "y0", "x1", "y1", line_color="colour", line_width="width", line_cap="round",
        source=_source("roads", "x0 y0 x1 y1 colour width from to flow loading delay use change"),
    )  # fmt: skip
    zones = plot.scatter(
        "x", "y", size="size", fill_color="colour", line_color="white",
        source=_source("zones", "x y size colour zone trips each"),
    )  # fmt: skip
    flights = plot.multi_line(
        "xs", "ys", line_color=FLIGHT, line_width="width", line_alpha=0.6,
        source=_source("flights", "xs ys width from to flow time_min"),
    )  # fmt: skip
    sites = _source("sites", "x y size colour ink offset name state flights delay_min")
    markers = plot.scatter(
        "x", "y", size="size", fill_color="colour", line_color=INK, line_width=1.5, source=sites
    )
    plot.text(
        "x", "y", "name", source=_source("labels", "x y name ink offset"), y_offset="offset",
        text_align="center", text_baseline="bottom", text_font_size="12px",
        text_font_style="bold", text_color="ink", background_fill_color="white",
        background_fill_alpha=0.8, padding=2, border_radius=3,
    )  # fmt: skip
    tips = [
        (
            markers,
            "<b>@name</b><br>@state<br>@flights{0,0.[0]} flights/h, queue @delay_min{0.0} min",
        ),
        (zones, "<b>Zone @zone</b><br>@trips{0,0} trips/h, each saves @each{0.00} min"),
        (flights, "<b>@from to @to</b><br>@flow{0,0.[0]} trips/h by air, @time_min{0.0} min"),
        (
            roads,
            "<b>Road @from to @to</b><br>@flow{0,0} trips/h, @use{0,0}% of capacity<br>Delay "
            "@delay{0.00} min<br>@loading{0,0.0} hours each hour (@change{+0,0.0})",
        ),
    ]
    for renderer, tip in tips:
        plot.add_tools(HoverTool(renderers=[renderer], tooltips=tip, visible=False, limit=2))
    refit = CustomJS(code="window.vertiplan?.fit()")
    plot.js_on_change("inner_width", refit)
    plot.js_on_change("inner_height", refit)
    plot.js_on_event("reset", refit)
    return json_item(plot, ID("map"))


def curve_item(results: Sequence[Record], measure: str, target: str) -> Any:
    plot: Any = figure(
        height=280,
        sizing_mode="stretch_width",
        tools="",
        toolbar_location=None,
        x_axis_label="Budget",
        y_axis_label="Hours saved, each hour",
        outline_line_color=None,
    )
    sides = [
        ("vertiplan", OURS, "solid", "circle", [(r.budget, r) for r in results]),
        ("Knapsack", KNAPSACK, "dashed", "square", [(r.budget, r.knapsack) for r in results]),
    ]
    for label, colour, dash, marker, plans in sides:
        known: list[Any] = [(budget, plan) for budget, plan in plans if plan is not None]  # type: ignore[attr-defined]
        source = ColumnDataSource(
            {
                "budget": [budget for budget, _ in known],
                "hours": [getattr(plan, measure) / 60 for _, plan in known],
                "plan": [plan_text(plan.plan) for _, plan in known],
            },
            name=f"{target}-{label}",
        )
        style = {"source": source, "color": colour, "legend_label": label}
        plot.line("budget", "hours", line_width=2, line_dash=dash, **style)
        points = plot.scatter("budget", "hours", size=8, marker=marker, **style)
        tip = "<b>Budget @budget</b>: @hours{0,0.0} hours<br>@plan"
        plot.add_tools(HoverTool(renderers=[points], tooltips=tip))
    plot.y_range.start = min(
        0, *(getattr(p, measure) / 60 for r in results for p in (r, r.knapsack) if p)
    )
    plot.yaxis.formatter = NumeralTickFormatter(format="0,0.[00]")
    plot.axis.axis_label_text_font_style, plot.axis.minor_tick_line_color = "normal", None
    plot.legend.location, plot.xgrid.visible = "bottom_right", False
    return json_item(plot, ID(target))
