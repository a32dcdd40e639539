"""The paper's figures, drawn with Matplotlib. They use no global state of pyplot."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import colormaps, font_manager
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from vertiplan.basics.errors import InputError
from vertiplan.outputs.report.charts import draw_chart, fare_charts
from vertiplan.outputs.report.geometry import Layout, arcs
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.tables import Columns
from vertiplan.outputs.text.words import exactly, printable

OURS, KNAPSACK, ROADS = "#0072B2", "#E69F00", "#C4C8CC"
_MARKERS = "s^DpvhP*"
_WIDE_FONTS = (
    "Noto Sans CJK JP", "Noto Sans CJK KR", "Noto Sans CJK SC", "Arial Unicode MS", "Malgun Gothic",
    "Microsoft YaHei",
)  # fmt: skip


@cache
def _verbatim() -> dict[str, Any]:
    """Text options for users' names: no TeX, and fonts for other scripts where installed."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    families = ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)]
    return {"parse_math": False, "fontfamily": families}


def _axes(title: str, name: str, size: tuple[float, float]) -> tuple[Figure, Axes]:
    figure = Figure(size, layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(f"{title}\n{printable(name)}", loc="left", fontsize=11, **_verbatim())
    return figure, axes


def draw_map(result: Record, details: Details, kind: str) -> Figure:
    layout, links, sites = Layout(details), details.tables["links"], details.tables["sites"]
    if not layout:
        raise InputError("A map needs node coordinates, and the network has none.")
    titles = {
        "network": "Roads and candidate sites",
        "air": "Air loading",
        "ground": "Ground loading",
    }
    figure, axes = _axes(titles[kind], result.name, (7.5, 6.2))
    is_road, geography = links["kind"] == "road", layout.geography
    roads = layout.projected(geography.road_lines()).lines()
    tracks = layout.projected(
        geography.tracks(links["from_site"][~is_road], links["to_site"][~is_road])
    )
    no_fly = geography.layer("no_fly")
    drawn = [*roads, *(tracks.lines() if no_fly else arcs(np.stack(tracks.ends(), axis=1)))]
    axes.add_collection(LineCollection(roads, colors=ROADS, linewidths=0.6))
    for ring in layout.projected(no_fly).lines() if no_fly else ():
        axes.fill(*ring.T, facecolor="none", edgecolor="#8c2d04", hatch="//", linewidth=0.6)
    shown = np.flatnonzero((is_road == (kind == "ground")) & (links["loading"] > 0))
    if kind != "network" and shown.size:
        shown = shown[np.argsort(links["loading"][shown], kind="stable")]
        hours = links["loading"][shown] / 60
        scale = PowerNorm(0.5 if kind == "ground" else 1, 0, hours.max())
        lines = LineCollection(
            [drawn[link] for link in shown.tolist()],
            cmap=ListedColormap(colormaps["viridis_r"](np.linspace(0.08, 1, 128))),
            norm=scale,
            linewidths=0.6 + 2.8 * np.asarray(scale(hours)),
            capstyle="round",
        )
        lines.set_array(hours)
        axes.add_collection(lines)
        figure.colorbar(
            lines, shrink=0.7, label="Link loading (hours of travel in the modelled hour)"
        )
    _draw_sites(axes, layout, sites, by_size=kind != "network")
    axes.set_aspect("equal", adjustable="datalim")
    axes.autoscale_view()
    axes.set_axis_off()
    if sites["name"].size:
        figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_sites(axes: Axes, layout: Layout, sites: Columns, by_size: bool) -> None:
    x, y = layout.place(sites["node"])
    size = sites["capacity"] * by_size
    for number, capacity in enumerate(np.unique(size[size > 0])):
        axes.scatter(
            x[size == capacity], y[size == capacity], 70 + 40 * min(number, 3), "#D55E00",
            marker=_MARKERS[number % len(_MARKERS)], edgecolors="black", zorder=3,
            label=f"{exactly(capacity)} flights/h",
        )  # fmt: skip
    if (size == 0).any():
        axes.scatter(
            x[size == 0], y[size == 0], 50, "white" if by_size else OURS, edgecolors="black",
            zorder=3, label="Not built" if by_size else "Candidate site",
        )  # fmt: skip
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for name, *place in zip(sites["name"], x, y, strict=True):
        axes.annotate(
            printable(name), (place[0], place[1]), (0, 9), textcoords="offset points", ha="center",
            fontsize=9, path_effects=halo, **_verbatim(),
        )  # fmt: skip


def draw_sweep(results: Sequence[Record], kind: str) -> Figure:
    if results[0].baseline is None:
        raise InputError("The roads alone cannot carry the demand, so there is no fall to draw.")
    title = "Fall in ground loading" if kind == "reduction" else "Roads whose loading changed"
    figure, axes = _axes(title, results[0].name, (7, 4.4))
    budgets = np.array([result.budget for result in results], dtype=float)
    width = 0.38 * (np.diff(budgets).min() if budgets.size > 1 else 1)
    sides: list[tuple[str, str, str, float, Sequence[object]]] = [
        ("vertiplan", OURS, "o-", -0.5, results),
        ("Knapsack", KNAPSACK, "s--", 0.5, [result.knapsack for result in results]),
    ]
    for label, colour, style, side, plans in sides:
        saving, fell, rose = (
            np.array([getattr(plan, name, np.nan) for plan in plans], dtype=float)
            for name in ("ground_saving", "links_fell", "links_rose")
        )
        if kind == "reduction":
            axes.plot(budgets, saving / 60, style, color=colour, label=label)
        else:
            axes.bar(budgets + side * width, fell, width, color=colour, label=label)
            axes.bar(budgets + side * width, -rose, width, color=colour, alpha=0.45)
    if kind == "reduction":
        axes.set_ylabel("Hours saved in the modelled hour")
    else:
        axes.set_ylabel("Road links: fell (up) and rose (down)")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        axes.yaxis.set_major_formatter(lambda value, _: f"{abs(value):,.0f}")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xlabel("Budget")
    if budgets.size <= 15:
        axes.set_xticks(budgets, [exactly(budget) for budget in budgets])
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.3)
    axes.set_axisbelow(True)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def draw_fares(results: Sequence[Record]) -> Figure:
    charts = fare_charts(results)
    figure = Figure((7, 0.6 + 2.8 * len(charts)), layout="constrained")
    for axes, chart in zip(np.ravel(figure.subplots(len(charts))), charts, strict=True):
        draw_chart(axes, chart)
    figure.suptitle(printable(results[0].name), x=0.02, ha="left", **_verbatim())
    return figure


def figure_bytes(figure: Figure, suffix: str) -> bytes:
    out = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(out, format=suffix, dpi=130)
    return out.getvalue()
