"""A day from its periods, and the years from the phases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vertiplan.model.cases.slices import Stage
from vertiplan.model.cash_flow import cash_flow, worth_over_time
from vertiplan.model.periods import hours_of
from vertiplan.model.problem import Problem
from vertiplan.model.switching_values import switching_values
from vertiplan.model.years import spans_of
from vertiplan.outputs.result.details import Details
from vertiplan.outputs.result.effects import Effects
from vertiplan.outputs.result.ledger import over_phases
from vertiplan.outputs.result.records import Daily, Record
from vertiplan.outputs.result.result import Result

BUSIEST = {
    "mean_power_kw": "mean_power_kw",
    "flights": "busiest_flights",
    "use": "busiest_use",
    "delay_min": "busiest_delay_min",
}
"""Columns of the sites' table, and those that hold their greatest over the periods."""


def as_a_day(result: Result, stage: Stage, parts: Sequence[tuple[Effects, Details]]) -> Result:
    """For the mean of a stage's periods: with its totals, and the needs of the busiest."""
    of, fleets = dict(zip(stage.slices, parts, strict=True)), []
    sites_by_period: list[Any] = []
    for period in map(stage.under, stage.problem.periods):
        found = [of[one] for one in period.slices]
        fleets.append(period.mean([effects.flights.fleet for effects, _ in found]))
        by_slice = [[details.tables["sites"][name] for name in BUSIEST] for _, details in found]
        sites_by_period.append(np.average(by_slice, axis=0, weights=period.weights))
    tables, hours, flights = result._details.tables, hours_of(stage.problem.periods), result.flights
    assert flights is not None
    sites = tables["sites"] | dict(
        zip(BUSIEST.values(), np.max(sites_by_period, axis=0), strict=True)
    )
    daily = Daily(
        hours=hours,
        trips=hours * result.trips.total,
        riders=hours * (result.riders or 0),
        fares=hours * (result.fares or 0),
        loaded_flights=hours * flights.loaded,
        empty_flights=hours * flights.empty,
        km=hours * (flights.loaded_km + flights.empty_km),
        loading=hours * result.loading,
        saving=None if result.saving is None else hours * result.saving,
    )
    return replace(
        result,
        daily=daily,
        flights=replace(flights, fleet=max(fleets)),
        _details=replace(result._details, tables=tables | {"sites": sites}),
    )


def over_the_years(problem: Problem, phases: Sequence[Record]) -> dict[str, Any]:
    """The keys that phases with years decide. Without those years, or prices, there are none."""
    if (prices := problem.appraisal) is None or not (spans := spans_of(problem.phases, prices)):
        return {}
    worths = [phase.appraisal for phase in phases if phase.appraisal]
    if len(worths) < len(phases):
        return {"appraisal": None, "cash_flow": (), "ledger": None, "switching_values": None}
    years = cash_flow(prices, spans, worths)
    worth, ledger = worth_over_time(prices, years, worths[-1]), None
    if len(ledgers := [phase.ledger for phase in phases if phase.ledger]) == len(phases):
        ledger = over_phases(ledgers, [span.annuity for span in spans], worth.building_cost)
    return {
        "appraisal": worth,
        "cash_flow": tuple(years),
        "ledger": ledger,
        "switching_values": switching_values(prices, worth, years),
    }
