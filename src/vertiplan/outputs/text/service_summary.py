"""The service as an operator reads it: its routes, its sites' needs, its day and its years."""

from __future__ import annotations

import math

import numpy as np

from vertiplan.outputs.result.records import Record
from vertiplan.outputs.result.tables import Columns, rows, select
from vertiplan.outputs.text.units import hours_unit, money_heading, saving_name
from vertiplan.outputs.text.words import (
    Section,
    amount,
    counted,
    exactly,
    figure,
    fleet_size,
    how_many,
    some_hours,
)

ROUTES_LISTED = 12
IN_USE = 0.01
"""Riders an hour."""


def routes(result: Record, table: Columns | None) -> Section | None:
    if table is None or not (used := select(table, table["riders"] >= IN_USE))["riders"].size:
        return None
    margin = money_heading(result, "Margin an hour")
    lines = [["From", "To", "Riders an hour", "Flights an hour", "Load", "Wait (min)", margin]]
    for route in rows(select(used, np.argsort(-used["riders"], kind="stable")[:ROUTES_LISTED])):
        lines.append(
            [
                route["from_site"],
                route["to_site"],
                how_many(route["riders"]),
                how_many(route["flights"]),
                f"{route['load']:.1f}",
                f"{route['mean_wait_min']:.1f}",
                "" if math.isnan(route["margin"]) else amount(route["margin"]),
            ]
        )
    count, thin = used["riders"].size, int((used["flights"] < 1).sum())
    remarks = [
        f"Routes in use, counting each way: {count:,}. With under one flight an hour: {thin:,}. "
        "The load is the people on the mean flight. All routes are in air_routes.csv."
    ]
    if np.isnan(used["margin"]).any():
        lines = [line[:-1] for line in lines]
    else:
        losing = int((used["margin"] < 0).sum())
        remarks.append(
            "The margin is the fares less the cost of the route's loaded flights, before empty "
            "flights and the sites are paid for."
            + f" It is below 0 on {counted(losing, 'route')}."
            * bool(losing)
        )
    return Section("The busiest routes", lines, (0, 1), remarks)


def site_needs(result: Record, sites: Columns) -> Section | None:
    built = [site for site in rows(sites) if math.isfinite(site.get("pads", math.nan))]
    if not built:
        return None
    lines = [["Site", "Pads", "Gates", "Limited by", "Land (m²)", "Mean kW", "Peak kW"]]
    for site in built:
        needs = (figure(site[key]) for key in ("land_m2", "mean_power_kw", "peak_power_kw"))
        size = exactly(site["pads"]), exactly(site["gates"])
        lines.append([site["name"], *size, site["limited_by"], *needs])
    when = " in each site's busiest period" * bool(result.daily)
    remark = f"The mean power is for charging{when}. The peak is with every gate charging at once."
    return Section("What each site needs", lines, (0, 3), [remark])


def day(result: Record) -> Section | None:
    if not result.periods or (daily := result.daily) is None:
        return None
    hourly = "Trips an hour", "Riders an hour", "Flights an hour"
    lines = [["Period", "Hours", *hourly, "Aircraft", saving_name(result)]]
    for period in result.periods:
        assert period.flights is not None
        flights = period.flights.loaded + period.flights.empty
        figures = period.trips.total, period.riders or 0, flights
        opening = period.name, exactly(period.hours or 0)
        lines.append(
            [
                *opening,
                *map(how_many, figures),
                fleet_size(period.flights.fleet),
                some_hours(period.saving),
            ]
        )
    if not result.plan:
        return Section("Through the day", [line[:3] for line in lines])
    saved = (
        ""
        if daily.saving is None
        else f", and saves {some_hours(daily.saving)} {hours_unit(result)}"
    )
    remarks = [
        f"Over its {exactly(daily.hours)} hours, the service carries {how_many(daily.riders)} "
        f"riders on {how_many(daily.loaded_flights + daily.empty_flights)} flights{saved}.",
        "The fleet, and each site's flights, use and queue, are for the busiest period. Other "
        "figures are for one hour.",
    ]
    return Section("Through the day", lines, remarks=remarks)


def years(result: Record) -> Section | None:
    if not result.cash_flow or result.appraisal is None:
        return None
    lines = [["Year", "Building", "Fares", "Running", "Travellers gain", "Net", "Present value"]]
    for one in result.cash_flow:
        running = one.flight_cost + one.site_cost
        amounts = -one.building_cost, one.fares, -running, one.traveller_gain
        amounts_in_all = (*amounts, one.net, one.present_value)
        lines.append([str(one.year), *(amount(value) if value else "" for value in amounts_in_all)])
    remark = (
        f"In {result.appraisal.currency or 'money'}. A phase is paid for in its year, and serves "
        "from the next. The present values sum to the net present value."
    )
    return Section("Year by year", lines, remarks=[remark])
