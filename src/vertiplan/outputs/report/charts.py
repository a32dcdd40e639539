"""The report's small charts. They are pictures, so that they print and fit a phone."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.tables import Columns
from vertiplan.outputs.text.units import cost_heading, money_heading, saving_name
from vertiplan.outputs.text.words import printable, rough

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STYLES = (("#0072B2", "o-"), ("#b36b00", "s--"))


class Chart(NamedTuple):
    across: str
    up: str
    x: Sequence[Any]
    series: dict[str, Sequence[Any]]
    """By label. None is a gap."""
    is_scatter: bool = False
    widths: Sequence[float] = ()
    """If given, the first series is drawn as bars so wide."""
    ticks: Sequence[str] = ()


def budget_charts(results: Sequence[Record]) -> list[Chart]:
    if results[0].baseline is None:
        return []
    plans = {"Best plan": results, "Knapsack": [result.knapsack for result in results]}
    series: dict[str, Sequence[Any]] = {
        label: [None if p is None or p.saving is None else p.saving / 60 for p in listed]
        for label, listed in plans.items()
    }
    first = results[0]
    across = cost_heading(first, "Budget")
    budgets = [(result.budget or 0) * (first.cost_unit or 1) for result in results]
    return [
        Chart(across, saving_name(*results), budgets, series),
        *_worth(across, budgets, results),
    ]


def _worth(across: str, x: Sequence[float], results: Sequence[Record]) -> list[Chart]:
    values = [getattr(result.appraisal, "net_present_value", None) for result in results]
    up = money_heading(results[0], "Net present value")
    return [Chart(across, up, x, {up: values})] if any(values) else []


def fare_charts(results: Sequence[Record]) -> list[Chart]:
    across, scales = "Multiple of the fare", [result.fare_scale for result in results]
    charts = [Chart(across, "Riders an hour", scales, {"Riders": [r.riders for r in results]})]
    if (worth := results[0].appraisal) is None:
        saved = [None if r.saving is None else r.saving / 60 for r in results]
        return [*charts, Chart(across, saving_name(*results), scales, {"Saving": saved})]
    labels = {"Benefit": "annual_benefit", "Operator's profit": "annual_profit"}
    series: dict[str, Sequence[Any]] = {
        label: [getattr(r.appraisal, key, None) for r in results] for label, key in labels.items()
    }
    yearly = Chart(across, f"{worth.currency or 'Money'} a year", scales, series)
    return [*charts, yearly, *_worth(across, scales, results)]


def day_charts(result: Record) -> list[Chart]:
    """Each period is as wide as it is long, so that an area is a day's total."""
    periods, hours = result.periods, np.array([one.hours for one in result.periods], float)
    flights = [one.flights and one.flights.loaded + one.flights.empty for one in periods]
    figures: dict[str, Sequence[Any]]
    figures = {"Riders an hour": [one.riders for one in periods], "Flights an hour": flights}
    if not result.plan:
        figures = {"Trips an hour": [one.trips.total for one in periods]}
    middles = (np.cumsum(hours) - hours / 2).tolist()
    names = [f"{one.name[:14]}\n{one.hours:g} h" for one in periods]
    return [
        Chart("Period", up, middles, {up: values}, widths=hours.tolist(), ticks=names)
        for up, values in figures.items()
    ]


def cash_flow_chart(result: Record) -> Chart:
    years, unit = result.cash_flow, result.appraisal.currency if result.appraisal else ""
    series: dict[str, Sequence[Any]] = {
        "Net in the year": [one.net for one in years],
        "Present value so far": np.cumsum(
            np.array([y.present_value for y in years], float)
        ).tolist(),
    }
    return Chart(
        "Year", unit or "Money", [y.year for y in years], series, widths=[0.8] * len(years)
    )


def count_chart(counts: Columns) -> Chart:
    series: dict[str, Sequence[Any]] = {
        "Counts": counts.get("flow_unseen", counts["flow"]).tolist()
    }
    return Chart("Counted, an hour", "Modelled, an hour", counts["count"].tolist(), series, True)


def draw_chart(axes: Axes, chart: Chart) -> None:
    for (label, values), (colour, style) in zip(chart.series.items(), STYLES, strict=False):
        look: dict[str, Any] = {"markersize": 4, "alpha": 0.6} if chart.is_scatter else {}
        y = np.array(values, dtype=float)
        if chart.widths and not axes.patches:
            axes.bar(chart.x, y, chart.widths, color=colour, edgecolor="white", label=label)
            axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
            continue
        look |= {"markersize": 3} if chart.widths else {}
        axes.plot(chart.x, y, "o" if chart.is_scatter else style, color=colour, label=label, **look)
    if chart.ticks:
        axes.set_xticks(chart.x, [*map(printable, chart.ticks)], parse_math=False)
    if chart.is_scatter:
        axes.axline((0, 0), slope=1, color="black", linewidth=0.8)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set_xlabel(printable(chart.across), parse_math=False)
    if np.abs(np.array(chart.x, float)).max(initial=0) >= 1e5:
        axes.xaxis.set_major_formatter(lambda value, _: rough(value))
        axes.locator_params("x", nbins=4)
    axes.set_ylabel(printable(chart.up), parse_math=False)
    axes.yaxis.set_major_formatter(lambda value, _: rough(value))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.3)
    if len(chart.series) > 1:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)


def picture(chart: Chart) -> str:
    """An address that holds the chart itself."""
    from matplotlib.figure import Figure

    figure, out = Figure((4.8, 3.1), layout="constrained"), io.BytesIO()
    draw_chart(figure.add_subplot(), chart)
    figure.savefig(out, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(out.getvalue()).decode()}"
