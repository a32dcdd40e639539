"""A plan's effects under one condition: its tables, and the figures that follow from its routes."""

from __future__ import annotations

from typing import Any

import numpy as np

from vertiplan.impacts.gains import class_gains
from vertiplan.impacts.journeys import Journeys
from vertiplan.impacts.operations import Schedule
from vertiplan.outputs.result.details import Details, relinked, relinked_flyers
from vertiplan.outputs.result.tables import (
    link_table,
    listed_links,
    node_table,
    pair_table,
    site_table,
)
from vertiplan.siting.outcome import Outcome

FIGURES = ("riders", "travellers", "flights")
"""The keys of the JSON that come from here."""


def effects(outcome: Outcome) -> tuple[Details, dict[str, Any]]:
    problem, equilibrium, roads = outcome.problem, outcome.equilibrium, len(outcome.problem.network)
    now = Journeys(problem, equilibrium)
    before = None if outcome.baseline is None else Journeys(problem, outcome.baseline)
    before = now if outcome.baseline is equilibrium else before
    schedule = Schedule(problem, equilibrium.flow[roads:])
    tables = {
        "links": link_table(outcome, now),
        "sites": site_table(outcome, schedule),
        "pairs": pair_table(now, before),
        "nodes": node_table(problem),
    }
    row = np.cumsum(listed_links(problem, outcome.plan)) - 1
    routes = {"plan": relinked(equilibrium.routes, row)}
    routes |= {"baseline": outcome.baseline.routes} if outcome.baseline else {}
    figures = {
        "riders": float(now.flyers.trips.sum()) * problem.occupancy,
        "travellers": class_gains(now, before),
        "flights": schedule.operations(),
    }
    return Details(tables, routes, relinked_flyers(equilibrium.flyers, row[roads:])), figures
