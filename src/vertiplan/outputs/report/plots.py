"""The report's map, in Bokeh. Its layers start empty: map.js fills them by name."""

from __future__ import annotations

from typing import Any

from bokeh.core.types import ID
from bokeh.embed import json_item
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    Range1d,
    WheelZoomTool,
    WMTSTileSource,
)
from bokeh.plotting import figure
from bokeh.resources import Resources

from vertiplan.model.source import Basemap

INK, SITE, FLIGHT, NO_FLY = "#1c2430", "#ffd23f", "#c2267d", "#8c2d04"
COLOURS = {"site": SITE, "flight": FLIGHT, "ink": INK, "barred": NO_FLY}


def bokeh_script() -> str:
    return Resources("inline", components=["bokeh"], log_level="warn").render_js()


def _source(name: str, columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns.split()}, name=name)


def map_item(basemap: Basemap | None) -> Any:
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
    if basemap is not None:
        tiles = WMTSTileSource(url=basemap.url)
        if basemap.max_zoom is not None:
            tiles.max_zoom = basemap.max_zoom
        plot.add_tile(tiles, visible=False, name="basemap")
    plot.multi_polygons(
        "xs", "ys", fill_color="colour", fill_alpha=0.85, line_color=None,
        source=_source("noise", "xs ys colour"),
    )  # fmt: skip
    plot.patches(
        "xs", "ys", fill_color=None, line_color=NO_FLY, hatch_pattern="/", hatch_color=NO_FLY,
        hatch_alpha=0.35, source=_source("no_fly", "xs ys"),
    )  # fmt: skip
    # Flights lie under the roads, and sites are rings, so that neither hides the traffic.
    plot.multi_line(
        "xs", "ys", line_color=FLIGHT, line_width="width", line_alpha=0.5,
        source=_source("flights", "xs ys width from to trips flights"),
    )  # fmt: skip
    plot.segment(
        "x0", "y0", "x1", "y1", line_color="colour", line_width="width", line_cap="round",
        source=_source("roads", "x0 y0 x1 y1 colour width name flow delay use change slower"),
    )  # fmt: skip
    plot.scatter(
        "x", "y", size="size", fill_color="colour", line_color="white",
        source=_source("zones", "x y size colour zone trips each"),
    )  # fmt: skip
    sites = _source("sites", "x y size marker colour alpha ink name state flights delay_min")
    plot.scatter(
        "x", "y", size="size", marker="marker", fill_color="colour", fill_alpha="alpha",
        line_color="ink", line_width=1.8, source=sites,
    )  # fmt: skip
    plot.segment(
        "x0", "y", "x1", "y", line_color=INK, line_width=3, source=_source("scale", "x0 x1 y")
    )
    plot.text(
        "x", "y", "name", source=_source("labels", "x y name ink dx dy"), x_offset="dx",
        y_offset="dy", text_align="center", text_baseline="middle", text_font_size="12px",
        text_font_style="bold", text_color="ink", background_fill_color="white",
        background_fill_alpha=0.65, padding=1, border_radius=3, name="names",
    )  # fmt: skip
    refit = CustomJS(code="window.vertiplan?.fit()")
    plot.js_on_change("inner_width", refit)
    plot.js_on_change("inner_height", refit)
    plot.js_on_event("reset", refit)
    return json_item(plot, ID("map"))
